#pragma once

#include <array>
#include <condition_variable>
#include <list>
#include <mutex>

#include "core/base/progress.hpp"
#include "core/data/frame.hpp"
#include "harness/gpu/kernels/all.hpp"
#include "harness/gpu/runtime/device.hpp"

namespace driftmix::gpu {

/// Serves the threads that want blocks run on one device. Whenever a stream is idle, it launches there all that want
/// the kernel which has waited longest. It wakes each thread when that thread's own blocks have ended.
class Dispatcher {
 public:
  struct Request {
    std::size_t kernel;
    std::vector<std::uint32_t> letters;  ///< Their offsets in the mail.
    std::span<const std::byte> inputs;   ///< To be copied to `inputs_place` before the launch.
    std::byte* inputs_place;
  };

  Dispatcher(Device& device, std::byte* mail, Index clients)
      : device_(device), mail_(mail), clients_(clients), launched_(device.streams()) {}

  /// For a client. Returns the sum of its blocks' seconds, or throws DeviceError after any failure.
  double submit(const Request& request);
  /// A client's last call. A `failure` stops the others.
  void leave(const std::exception_ptr& failure);

  /// Returns once all clients have left, or throws the first failure of a client or of the device.
  void serve();
  /// A row for each kernel that has run, and one for all.
  [[nodiscard]] Frame kernel_times() const;

 private:
  struct Ticket {
    const Request& request;
    std::optional<double> seconds{};
    std::condition_variable wake{};
  };
  struct KernelTime {
    Index launches = 0;
    Index blocks = 0;
    double block_seconds = 0;
    double longest = 0;
    double first = HUGE_VAL;
    double last = 0;
  };

  /// Takes the new tickets, and waits for some if there is nothing else to do. False means that it is over.
  bool take_arrivals();
  void launch_oldest(Index stream);
  void collect(Index stream);
  /// The sum of the blocks' seconds, if they have all ended.
  std::optional<double> receipts_of(const Request& request);

  Device& device_;
  std::byte* mail_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::list<Ticket*> arrivals_;
  Index clients_;
  std::exception_ptr failure_;

  // Only the serving thread touches the rest.
  std::list<Ticket*> waiting_;
  std::vector<std::optional<std::list<Ticket*>>> launched_;  // For each stream, until it is idle.
  Stopwatch clock_;
  std::array<KernelTime, kernel_count + 1> times_{};
};

}  // namespace driftmix::gpu
