// The real CUDA host code, against a stand-in for the runtime that keeps the documented rules and can fail any call.
#ifdef DRIFTMIX_CUDA

#include <cuda_runtime_api.h>

#include <cstring>
#include <set>

#include "core/base/parallel.hpp"
#include "gpu/kernels/all.hpp"
#include "gpu/runtime/entries.hpp"
#include "harness/sweep/device_check.hpp"
#include "tests/unit/support.hpp"

namespace {

using namespace driftmix;

constexpr int usable_device = 1;  // Not zero, which is current in a thread that has selected none.
thread_local int current_device = 0;
std::array<char, std::variant_size_v<gpu::Kernels>> entry_points{};

struct {
  std::unique_ptr<gpu::Device> device = gpu::emulated_device(1);
  std::byte* memory = nullptr;
  std::size_t bytes = 0;
  int driver = CUDART_VERSION;
  unsigned flags = cudaDeviceScheduleAuto;
  std::string failing;
  std::set<std::string> called;
} runtime;

cudaError_t status(const std::string& call, bool valid) {
  runtime.called.insert(call);
  if (call == runtime.failing) return cudaErrorUnknown;
  return valid ? cudaSuccess : cudaErrorInvalidValue;
}

bool selected() { return current_device == usable_device; }

bool on_device(const void* pointer, std::size_t bytes) {
  const auto* first = static_cast<const std::byte*>(pointer);
  return first >= runtime.memory && first + bytes <= runtime.memory + runtime.bytes;
}

}  // namespace

const void* driftmix::gpu::kernel_entry(std::size_t kernel) { return &entry_points.at(kernel); }

const char* cudaGetErrorString(cudaError_t error) { return error == cudaErrorUnknown ? "injected" : "invalid"; }

cudaError_t cudaDriverGetVersion(int* version) {
  *version = runtime.driver;
  return status(__func__, true);
}

cudaError_t cudaGetDeviceCount(int* devices) {
  *devices = usable_device + 1;
  return status(__func__, true);
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  std::strcpy(properties->name, "stand-in");
  properties->multiProcessorCount = 1;
  return status("cudaGetDeviceProperties", device <= usable_device);
}

cudaError_t cudaSetDevice(int device) {
  current_device = device;
  return status(__func__, device <= usable_device);
}

cudaError_t cudaSetDeviceFlags(unsigned flags) {
  runtime.flags = flags;
  return status(__func__, selected());
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  *total = runtime.device->free_bytes();
  *free = *total - runtime.bytes;
  return status(__func__, selected());
}

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) {
  const cudaError_t result =
      status(__func__, selected() && runtime.bytes == 0 && bytes <= runtime.device->free_bytes());
  if (result == cudaSuccess) *pointer = runtime.memory = runtime.device->reserve(runtime.bytes = bytes);
  return result;
}

cudaError_t cudaFree(void* pointer) {
  runtime.bytes = 0;
  return status(__func__, selected() && pointer == runtime.memory);
}

cudaError_t cudaMemcpy(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind) {
  const bool up = kind == cudaMemcpyHostToDevice;
  const cudaError_t result = status(__func__, selected() && on_device(to, bytes) == up && on_device(from, bytes) != up);
  if (result == cudaSuccess && up) runtime.device->upload(to, from, bytes);
  if (result == cudaSuccess && !up) runtime.device->download(to, from, bytes);
  return result;
}

cudaError_t cudaLaunchKernel(const void* entry, dim3 grid, dim3 block, void** arguments, std::size_t shared,
                             cudaStream_t /*stream*/) {
  void* tasks = *static_cast<void**>(arguments[0]);
  const bool within_limits = grid.x >= 1 && grid.x < 1U << 31U && grid.y * grid.z * block.y * block.z == 1 &&
                             block.x <= 1024 && block.x % 32 == 0 && shared == 0;
  const bool aligned = reinterpret_cast<std::uintptr_t>(tasks) % alignof(gpu::Kernels) == 0;
  const cudaError_t result = status(__func__, selected() && within_limits && aligned && on_device(tasks, 1));
  if (result == cudaSuccess)
    runtime.device->launch(static_cast<const char*>(entry) - entry_points.data(), tasks, grid.x);
  return result;
}

cudaError_t cudaDeviceSynchronize() {
  return status(__func__, selected() && runtime.flags == cudaDeviceScheduleBlockingSync);
}

TEST_CASE("a driver must be of the build's major version of CUDA, or a later one") {
  const int first_of_major = CUDART_VERSION / 1000 * 1000;
  runtime.driver = first_of_major - 910;
  CHECK_THROWS_AS(gpu::cuda_devices(), gpu::DeviceError);
  runtime.driver = first_of_major;
  CHECK(gpu::cuda_devices().size() == 2);
}

TEST_CASE("the CUDA calls keep the runtime's rules, and the failure of any is reported by name") {
  set_threads(1);
  const auto use = [] {
    runtime.bytes = 0;
    const gpu::Devices devices = gpu::cuda_devices();
    check_device(*devices.at(usable_device));
    (void)devices.at(usable_device)->free_bytes();
    return devices.at(usable_device)->name();
  };
  CHECK(use() == "cuda:1 stand-in");
  CHECK(runtime.bytes == 0);
  const std::set<std::string> calls = runtime.called;
  CHECK(calls.size() == 11);
  for (const std::string& call : calls) {
    runtime.failing = call;
    std::string message;
    try {
      use();
    } catch (const gpu::DeviceError& error) {
      message = error.what();
    }
    CAPTURE(call, message);
    CHECK(message.ends_with(call + " failed: injected"));
  }
  runtime.failing.clear();
  set_threads(0);
}

#endif
