#pragma once

#include <cstddef>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/base/portable.hpp"

namespace driftmix::gpu {

/// The device is missing, broken or wrong. Nothing more should be asked of it.
struct DeviceError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// All that differs between a GPU and its stand-in. Calls may come from any thread, one at a time, and return once the
/// work is done.
class Device {
 public:
  virtual ~Device() = default;

  [[nodiscard]] virtual std::string name() const = 0;
  /// How many runs keep it busy.
  [[nodiscard]] virtual Index width() const = 0;
  [[nodiscard]] virtual std::size_t free_bytes() = 0;
  /// Memory that only kernels and copies may touch. It lasts until the next call.
  [[nodiscard]] virtual std::byte* reserve(std::size_t bytes) = 0;
  virtual void upload(void* to, const void* from, std::size_t bytes) = 0;
  virtual void download(void* to, const void* from, std::size_t bytes) = 0;
  /// Runs a block on each of `tasks`, an array on the device of the kernel with this number.
  virtual void launch(std::size_t kernel, void* tasks, Index blocks) = 0;
};

using Devices = std::vector<std::unique_ptr<Device>>;

/// Every CUDA device, for a newly forked process. Throws DeviceError, with the reason, if none can be used.
[[nodiscard]] Devices cuda_devices();

/// Runs the same kernels on the CPU, with `threads` threads and a barrier for a block. It is slow, and is for tests.
[[nodiscard]] std::unique_ptr<Device> emulated_device(Index threads, Index number = 0,
                                                      std::size_t bytes = std::size_t{64} << 20U);

}  // namespace driftmix::gpu
