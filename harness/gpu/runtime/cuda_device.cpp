#include "harness/gpu/runtime/device.hpp"

#ifdef DRIFTMIX_CUDA

#include <cuda_runtime_api.h>
#include <dlfcn.h>
#include <fmt/format.h>

#include <cstdlib>
#include <thread>
#include <utility>

#include "harness/gpu/kernels/all.hpp"
#include "harness/gpu/runtime/entries.hpp"
#include "harness/gpu/runtime/letter.hpp"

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
  [[nodiscard]] Index slots() const override { return Index{most_blocks_at_once} * properties_.multiProcessorCount; }
  /// No card runs more launches at once.
  [[nodiscard]] Index streams() const override { return 128; }

  [[nodiscard]] std::size_t free_bytes() override {
    release();
    select();
    std::size_t free = 0;
    std::size_t total = 0;
    require(cudaMemGetInfo(&free, &total), "cudaMemGetInfo");
    return free / 4 * 3;  // The driver needs room for the threads' stacks.
  }

  [[nodiscard]] Memory reserve(std::size_t bytes, std::size_t mail_bytes) override {
    release();
    select();
    load_kernels();
    require(cudaMalloc(&memory_, bytes), "cudaMalloc");
    require(cudaHostAlloc(&mail_, mail_bytes, cudaHostAllocMapped), "cudaHostAlloc");
    require(cudaHostGetDevicePointer(&mail_on_device_, mail_, 0), "cudaHostGetDevicePointer");
    while (std::ssize(streams_) < streams()) {
      cudaStream_t stream = nullptr;
      require(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "cudaStreamCreateWithFlags");
      streams_.push_back(stream);
    }
    return {static_cast<std::byte*>(memory_), static_cast<std::byte*>(mail_)};
  }

  void upload(Index stream, std::byte* to, std::span<const std::byte> from) override {
    select();
    require(cudaMemcpyAsync(to, from.data(), from.size(), cudaMemcpyHostToDevice, streams_.at(stream)),
            "cudaMemcpyAsync");
  }

  void launch(Index stream, std::size_t kernel, std::span<const std::uint32_t> letters) override {
    select();
    Launch launch{static_cast<std::byte*>(mail_on_device_), {}};
    std::ranges::copy(letters, +launch.offsets);
    void* arguments[] = {&launch};
    require(cudaLaunchKernel(kernel_entry(kernel), dim3(letters.size()), dim3(block_threads), arguments, 0,
                             streams_.at(stream)),
            "cudaLaunchKernel");
  }

  [[nodiscard]] bool is_idle(Index stream) override {
    select();
    const cudaError_t status = cudaStreamQuery(streams_.at(stream));
    if (status != cudaErrorNotReady) require(status, "cudaStreamQuery");
    return status == cudaSuccess;
  }

  /// Short beside a fit, and long enough to leave the core to the CPU's runs.
  void wait() override { std::this_thread::sleep_for(std::chrono::microseconds(300)); }

 private:
  /// The current device belongs to the calling thread, and any thread may call.
  void select() const { require(cudaSetDevice(number_), "cudaSetDevice"); }

  /// Kernels share a multiprocessor only if they split its memory alike between blocks and the cache. Saying how also
  /// loads them, which at their first launch would wait for all the others.
  void load_kernels() const {
    constexpr std::size_t drivers_bytes = 2048;  // With the few that a block has beside `shared_bytes`.
    const std::size_t wanted = most_blocks_at_once * (shared_bytes + drivers_bytes);
    const auto percent =
        static_cast<int>(std::min<std::size_t>(100 * wanted / properties_.sharedMemPerMultiprocessor, 100));
    for (std::size_t kernel = 0; kernel < kernel_count; ++kernel)
      require(cudaFuncSetAttribute(kernel_entry(kernel), cudaFuncAttributePreferredSharedMemoryCarveout, percent),
              "cudaFuncSetAttribute");
  }

  void release() {
    if (memory_ == nullptr) return;
    select();
    require(cudaDeviceSynchronize(), "cudaDeviceSynchronize");  // After a failure, blocks may still be running.
    require(cudaFree(std::exchange(memory_, nullptr)), "cudaFree");
    if (mail_ != nullptr) require(cudaFreeHost(std::exchange(mail_, nullptr)), "cudaFreeHost");
    for (cudaStream_t stream : std::exchange(streams_, {})) require(cudaStreamDestroy(stream), "cudaStreamDestroy");
  }

  int number_;
  cudaDeviceProp properties_{};
  void* memory_ = nullptr;
  void* mail_ = nullptr;
  void* mail_on_device_ = nullptr;
  std::vector<cudaStream_t> streams_;
};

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

void require_unused_driver() {
  void* driver = dlopen("libcuda.so.1", RTLD_LAZY | RTLD_NOLOAD);
  if (driver == nullptr) return;
  dlclose(driver);
  throw DeviceError(
      "this program has loaded CUDA already, as PyTorch does, and a sweep cannot share it; run the sweep with the "
      "driftmix command, or in a new process");
}

Devices cuda_devices() {
  setenv("CUDA_DEVICE_MAX_CONNECTIONS", "32", 0);  // Streams that share one of these queues can hold each other up.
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

void driftmix::gpu::require_unused_driver() {}

driftmix::gpu::Devices driftmix::gpu::cuda_devices() {
  throw DeviceError("this driftmix was built without the CUDA toolkit");
}

#endif
