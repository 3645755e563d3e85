#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "core/base/portable.hpp"

namespace driftmix::gpu {

/// The device is missing, broken or wrong. Nothing more should be asked of it.
struct DeviceError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// All that differs between a GPU and its stand-in. Calls may come from any thread, one at a time. The work of a stream
/// is done in order, and beside that of the others.
class Device {
 public:
  struct Memory {
    std::byte* own;   ///< Only kernels and uploads may touch it.
    std::byte* mail;  ///< The host's, which kernels can reach.
  };

  virtual ~Device() = default;

  [[nodiscard]] virtual std::string name() const = 0;
  /// How many blocks it runs at once.
  [[nodiscard]] virtual Index slots() const = 0;
  [[nodiscard]] virtual Index streams() const = 0;
  [[nodiscard]] virtual std::size_t free_bytes() = 0;
  /// It lasts until the next call of either.
  [[nodiscard]] virtual Memory reserve(std::size_t bytes, std::size_t mail_bytes) = 0;

  virtual void upload(Index stream, std::byte* to, std::span<const std::byte> from) = 0;
  /// Starts a block of the kernel with this number on each of the `Letter`s at these offsets in the mail.
  virtual void launch(Index stream, std::size_t kernel, std::span<const std::uint32_t> letters) = 0;
  /// Throws DeviceError if a kernel has faulted.
  [[nodiscard]] virtual bool is_idle(Index stream) = 0;
  /// Lets the streams get on for a moment.
  virtual void wait() = 0;
};

using Devices = std::vector<std::unique_ptr<Device>>;

/// CUDA does not work in a fork of a process that has used it. Whether it was used cannot be asked after the fork, so a
/// driver that is loaded already counts as used. Throws DeviceError for one.
void require_unused_driver();
/// Every CUDA device. Throws DeviceError, with the reason, if none can be used.
[[nodiscard]] Devices cuda_devices();

/// Runs the same kernels on the CPU, with `threads` threads and a barrier for a block. It is slow, and is for tests.
[[nodiscard]] std::unique_ptr<Device> emulated_device(Index threads, Index number = 0,
                                                      std::size_t bytes = std::size_t{68} << 20U);

}  // namespace driftmix::gpu
