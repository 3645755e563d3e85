// The only file that needs nvcc.
#include "harness/gpu/kernels/all.hpp"
#include "harness/gpu/runtime/entries.hpp"
#include "harness/gpu/runtime/letter.hpp"

#ifdef __CUDA_ARCH__
#include "core/math/philox.hpp"
#endif

namespace driftmix::gpu {
namespace {

template <class Kernel>
constexpr int blocks_at_once() {
  if constexpr (requires { Kernel::blocks_at_once; }) return Kernel::blocks_at_once;
  return most_blocks_at_once;
}

template <class Kernel>
__global__ void __launch_bounds__(block_threads, blocks_at_once<Kernel>())
    run_kernel(const __grid_constant__ Launch launch) {
  __shared__ alignas(16) std::byte shared[shared_bytes_of<Kernel>];
  deliver(Block{}, *reinterpret_cast<Letter<Kernel>*>(launch.mail + launch.offsets[blockIdx.x]), shared);
}

template <class... Kernel>
const void* entry_of(std::size_t kernel, const std::variant<Kernel...>* /*list*/) {
  const void* entries[] = {reinterpret_cast<const void*>(run_kernel<Kernel>)...};
  return entries[kernel];
}

}  // namespace

const void* kernel_entry(std::size_t kernel) { return entry_of(kernel, static_cast<const Kernels*>(nullptr)); }

}  // namespace driftmix::gpu
