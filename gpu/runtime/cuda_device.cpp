#include "gpu/runtime/device.hpp"

#ifdef DRIFTMIX_CUDA

#include <cuda_runtime_api.h>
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
  void select() const { require(cudaSetDevice(number_), "cudaSetDevice"); }

  void copy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) const {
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
};

}  // namespace

Devices cuda_devices() {
  int driver = 0;
  require(cudaDriverGetVersion(&driver), "cudaDriverGetVersion");
  if (driver == 0) throw DeviceError("no CUDA driver is installed");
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
