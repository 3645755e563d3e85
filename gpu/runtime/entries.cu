// The only file that needs nvcc.
#include "gpu/kernels/all.hpp"
#include "gpu/runtime/entries.hpp"

namespace driftmix::gpu {
namespace {

// Four blocks to a multiprocessor leave each thread 128 registers.
template <class Kernel>
__global__ void __launch_bounds__(block_threads, 4) run_kernel(Kernel* tasks) {
  __shared__ double shared[block_threads];
  tasks[blockIdx.x].run({threadIdx.x, block_threads, shared, nullptr});
}

template <class... Kernel>
const void* entry_of(std::size_t kernel, const std::variant<Kernel...>* /*list*/) {
  const void* entries[] = {reinterpret_cast<const void*>(run_kernel<Kernel>)...};
  return entries[kernel];
}

}  // namespace

const void* kernel_entry(std::size_t kernel) { return entry_of(kernel, static_cast<const Kernels*>(nullptr)); }

}  // namespace driftmix::gpu
