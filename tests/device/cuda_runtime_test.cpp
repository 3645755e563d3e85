// The real CUDA host code, against a stand-in for the runtime that keeps the documented rules and can fail any call.
#ifdef DRIFTMIX_CUDA

#include <cuda_runtime_api.h>

#include <cstring>
#include <map>
#include <set>

#include "core/base/parallel.hpp"
#include "harness/gpu/kernels/all.hpp"
#include "harness/gpu/runtime/entries.hpp"
#include "harness/gpu/runtime/letter.hpp"
#include "harness/sweep/device_check.hpp"
#include "tests/unit/support.hpp"

namespace {

using namespace driftmix;

constexpr int usable_device = 1;  // Not zero, which is current in a thread that has selected none.
thread_local int current_device = 0;
std::array<char, gpu::kernel_count> entry_points{};

constexpr std::size_t mail_bytes = 1U << 20U;

struct {
  std::unique_ptr<gpu::Device> device = gpu::emulated_device(1);
  gpu::Device::Memory memory{};
  std::size_t bytes = 0;
  bool has_mail = false;
  std::array<char, 128> stream_room{};
  std::set<Index> streams;
  std::set<Index> busy;  // A launch runs at once, and its stream says so when it is asked again.
  int driver = CUDART_VERSION;
  std::map<const void*, int> carveouts;
  std::string failing;
  std::set<std::string> called;
} runtime;

cudaError_t status(const std::string& call, bool valid) {
  runtime.called.insert(call);
  if (call == runtime.failing) return cudaErrorUnknown;
  return valid ? cudaSuccess : cudaErrorInvalidValue;
}

bool selected() { return current_device == usable_device; }

Index number_of(cudaStream_t stream) { return reinterpret_cast<char*>(stream) - runtime.stream_room.data(); }
bool is_open(cudaStream_t stream) { return stream != nullptr && runtime.streams.contains(number_of(stream)); }

bool on_device(const void* pointer, std::size_t bytes) {
  const auto* first = static_cast<const std::byte*>(pointer);
  return first >= runtime.memory.own && first + bytes <= runtime.memory.own + runtime.bytes;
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
  properties->sharedMemPerMultiprocessor = 100 << 10;
  return status("cudaGetDeviceProperties", device <= usable_device);
}

cudaError_t cudaSetDevice(int device) {
  current_device = device;
  return status(__func__, device <= usable_device);
}

cudaError_t cudaFuncSetAttribute(const void* entry, cudaFuncAttribute attribute, int value) {
  runtime.carveouts[entry] = value;
  return status("cudaFuncSetAttribute", selected() && attribute == cudaFuncAttributePreferredSharedMemoryCarveout &&
                                            value >= 0 && value <= 100);
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  *total = runtime.device->free_bytes();
  *free = *total - runtime.bytes;
  return status(__func__, selected());
}

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) {
  const cudaError_t result =
      status(__func__, selected() && runtime.bytes == 0 && bytes <= runtime.device->free_bytes());
  if (result != cudaSuccess) return result;
  runtime.memory = runtime.device->reserve(runtime.bytes = bytes, mail_bytes);
  *pointer = runtime.memory.own;
  return result;
}

cudaError_t cudaFree(void* pointer) {
  runtime.bytes = 0;
  return status(__func__, selected() && pointer == runtime.memory.own);
}

cudaError_t cudaHostAlloc(void** pointer, std::size_t bytes, unsigned flags) {
  const cudaError_t result =
      status(__func__, selected() && bytes <= mail_bytes && flags == cudaHostAllocMapped && !runtime.has_mail);
  if (result == cudaSuccess) *pointer = runtime.memory.mail;
  runtime.has_mail = result == cudaSuccess;
  return result;
}

cudaError_t cudaHostGetDevicePointer(void** on_device, void* on_host, unsigned flags) {
  *on_device = static_cast<std::byte*>(on_host) + 1;  // It need not be the host's address.
  return status(__func__, selected() && on_host == runtime.memory.mail && flags == 0);
}

cudaError_t cudaFreeHost(void* pointer) {
  return status(__func__, pointer == runtime.memory.mail && std::exchange(runtime.has_mail, false));
}

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags) {
  *stream = reinterpret_cast<cudaStream_t>(&runtime.stream_room.at(runtime.streams.size()));
  runtime.streams.insert(number_of(*stream));
  return status(__func__, selected() && flags == cudaStreamNonBlocking);
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  return status(__func__, runtime.streams.erase(number_of(stream)) == 1);
}

cudaError_t cudaStreamQuery(cudaStream_t stream) {
  const cudaError_t result = status(__func__, selected() && is_open(stream));
  return result == cudaSuccess && runtime.busy.erase(number_of(stream)) == 1 ? cudaErrorNotReady : result;
}

cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  const bool upwards = kind == cudaMemcpyHostToDevice && on_device(to, bytes) && !on_device(from, bytes);
  const cudaError_t result = status(__func__, selected() && upwards && is_open(stream));
  if (result == cudaSuccess)
    runtime.device->upload(0, static_cast<std::byte*>(to), {static_cast<const std::byte*>(from), bytes});
  return result;
}

cudaError_t cudaLaunchKernel(const void* entry, dim3 grid, dim3 block, void** arguments, std::size_t shared,
                             cudaStream_t stream) {
  static_assert(sizeof(gpu::Launch) <= 4096);
  const auto& launch = *static_cast<const gpu::Launch*>(arguments[0]);
  const bool within_limits = grid.x >= 1 && grid.x <= gpu::Launch::most_blocks &&
                             grid.y * grid.z * block.y * block.z == 1 && block.x == gpu::block_threads && shared == 0;
  const bool ready = is_open(stream) && runtime.carveouts.contains(entry) && launch.mail == runtime.memory.mail + 1;
  const cudaError_t result =
      status(__func__, selected() && within_limits && ready && runtime.busy.insert(number_of(stream)).second);
  if (result != cudaSuccess) return result;
  runtime.device->launch(0, static_cast<const char*>(entry) - entry_points.data(), {+launch.offsets, grid.x});
  while (!runtime.device->is_idle(0)) runtime.device->wait();
  return result;
}

cudaError_t cudaDeviceSynchronize() {
  runtime.busy.clear();
  return status(__func__, selected());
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
    runtime.has_mail = false;
    runtime.streams.clear();
    const gpu::Devices devices = gpu::cuda_devices();
    check_device(*devices.at(usable_device));
    (void)devices.at(usable_device)->free_bytes();
    return devices.at(usable_device)->name();
  };
  CHECK(use() == "cuda:1 stand-in");
  CHECK((runtime.bytes == 0 && !runtime.has_mail && runtime.streams.empty()));
  const std::set<std::string> calls = runtime.called;
  CHECK(calls.size() == 17);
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
