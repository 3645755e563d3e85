#include "gpu/runtime/device.hpp"

#ifdef DRIFTMIX_CUDA

#include <cuda_runtime_api.h>
#include <dlfcn.h>
#include <fmt/format.h>

#include <utility>

#include "gpu/kernels/block.hpp"
#include "gpu/runtime/entries.hpp"

namespace driftmix::gpu {
namespace {

void require(cudaError_t status, const char* call) {
  if (status != cudaSuccess) throw DeviceError(fmt::format("{} failed: {}", call, cudaGetErrorString(status)));
}

class CudaDevice final : public Device {
 public:
  explicit CudaDevice(int number) : number_(number) {
    require(cudaGetDeviceProperties(&properties_, number), "cudaGetDeviceProperties");
  }
  ~CudaDevice() override {
    try {
      release();
    } catch (const DeviceError&) {
      // A device that has failed fails every later call too, and the first failure has been reported.
    }
  }
  CudaDevice(const CudaDevice&) = delete;
  CudaDevice& operator=(const CudaDevice&) = delete;

  [[nodiscard]] std::string name() const override { return fmt::format("cuda:{} {}", number_, +properties_.name); }
  /// More blocks than fit at once, so that short ones fill in beside the long.
  [[nodiscard]] Index width() const override { return Index{8} * properties_.multiProcessorCount; }

  [[nodiscard]] std::size_t free_bytes() override {
    release();
    select();
    std::size_t free = 0;
    std::size_t total = 0;
    require(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
    return free / 4 * 3;  // The driver needs room for the threads' stacks.
  }

  [[nodiscard]] std::byte* reserve(std::size_t bytes) override {
    release();
    select();
    require(cudaMalloc(&memory_, bytes), "cudaMalloc");
    return static_cast<std::byte*>(memory_);
  }

  void upload(void* to, const void* from, std::size_t bytes) override { copy(to, from, bytes, cudaMemcpyHostToDevice); }
  void download(void* to, const void* from, std::size_t bytes) override {
    copy(to, from, bytes, cudaMemcpyDeviceToHost);
  }

  void launch(std::size_t kernel, void* tasks, Index blocks) override {
    select();
    void* arguments[] = {&tasks};
    require(cudaLaunchKernel(kernel_entry(kernel), dim3(blocks), dim3(block_threads), arguments, 0, nullptr),
            "cudaLaunchKernel");
    require(cudaDeviceSynchronize(), "cudaDeviceSynchronize");  // A fault inside the kernel shows only here.
  }

 private:
  /// The current device belongs to the calling thread, and any thread may call.
  void select() {
    require(cudaSetDevice(number_), "cudaSetDevice");
    // By default a thread that waits for the device spins, on a core that the CPU's runs need.
    if (!std::exchange(sleeps_while_waiting_, true))
      require(cudaSetDeviceFlags(cudaDeviceScheduleBlockingSync), "cudaSetDeviceFlags");
  }

  void copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
    select();
    require(cudaMemcpy(to, from, bytes, kind), "cudaMemcpy");
  }

  void release() {
    if (memory_ == nullptr) return;
    select();
    require(cudaFree(std::exchange(memory_, nullptr)), "cudaFree");
  }

  int number_;
  cudaDeviceProp properties_{};
  void* memory_ = nullptr;
  bool sleeps_while_waiting_ = false;
};

/// CUDA does not work in a fork of a process that has used it. Whether it was used cannot be asked after the fork, so a
/// driver that is loaded already counts as used.
void require_unused_driver() {
  void* driver = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD);
  if (driver == nullptr) return;
  dlclose(driver);
  throw DeviceError(
      "this program has loaded CUDA already, as PyTorch does, and a sweep cannot share it; run the sweep with the "
      "driftmix command, or in a new process");
}

/// A driver runs the programs of its own major version of CUDA, and of earlier ones.
void require_recent_driver() {
  constexpr int per_major_version = 1000;
  constexpr int needed = CUDART_VERSION / per_major_version;
  int driver = 0;
  require(cudaDriverGetVersion(&driver), "cudaDriverGetVersion");
  if (driver == 0) throw DeviceError("no CUDA driver is installed");
  if (driver / per_major_version >= needed) return;
  throw DeviceError(
      fmt::format("the driver is for CUDA {}, and this driftmix was built with CUDA {}; update the driver",
                  driver / per_major_version, needed));
}

}  // namespace

Devices cuda_devices() {
  require_unused_driver();
  require_recent_driver();
  int found = 0;
  require(cudaGetDeviceCount(&found), "cudaGetDeviceCount");
  if (found == 0) throw DeviceError("there is no CUDA device");
  Devices devices;
  for (int number = 0; number < found; ++number) devices.push_back(std::make_unique<CudaDevice>(number));
  return devices;
}

}  // namespace driftmix::gpu

#else

driftmix::gpu::Devices driftmix::gpu::cuda_devices() {
  throw DeviceError("this driftmix was built without the CUDA toolkit");
}

#endif
