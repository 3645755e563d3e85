#pragma once

#include <condition_variable>
#include <functional>
#include <mutex>
#include <span>

#include "gpu/kernels/all.hpp"
#include "gpu/runtime/device.hpp"

// Each run of a batch has a host thread, which follows the same search as on the CPU. When it needs a kernel it waits;
// once all wait, one launch serves all that want the most wanted kernel. The rows never cross the bus.
namespace driftmix::gpu {

/// This run cannot be done on the device, and should be left to the CPU.
struct Unsupported : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class Worker;

class Batch {
 public:
  static constexpr std::size_t worker_bytes = std::size_t{12} << 20U;
  static constexpr std::size_t input_bytes = std::size_t{2} << 20U;  ///< The last of those, for what the host sends.

  /// Calls `work` on as many threads as the device has width and memory for, but no more than `most`. Throws the first
  /// exception of any of them.
  static void run(Device& device, Index most, const std::function<void(Worker&)>& work);

 private:
  friend class Worker;
  static constexpr std::size_t task_bytes = 16384;  ///< The most that one worker may ask for at once.

  struct Request {
    std::size_t kernel;
    std::span<std::byte> tasks;
    Index blocks;
    std::span<const std::byte> inputs;  ///< To be copied to `inputs_place` before the launch.
    std::byte* inputs_place;
    double seconds = 0;
    bool done = false;
    std::condition_variable wake{};
  };

  Batch(Device& device, std::byte* tasks, Index workers) : device_(device), tasks_(tasks), workers_(workers) {}
  void download(void* to, const void* from, std::size_t bytes);
  /// Returns the request's share of the launch's time.
  double submit(Request& request);
  void leave(std::exception_ptr failure);
  void launch_if_all_wait();
  [[nodiscard]] std::size_t most_wanted_kernel() const;
  void launch(const std::vector<Request*>& requests);

  Device& device_;
  std::byte* tasks_;
  Index workers_;
  std::mutex mutex_;
  std::vector<Request*> waiting_;
  std::exception_ptr failure_;
};

/// One run's place in a batch, with its share of the device's memory.
class Worker {
 public:
  Worker(Batch& batch, std::byte* memory) : batch_(batch), memory_(memory) {}

  /// Frees all memory for the next run.
  void reset() {
    kept_ = scratch_ = 0;
    inputs_.clear();
  }
  [[nodiscard]] std::string device() const { return batch_.device_.name(); }
  /// The device time that this worker's kernels have had so far.
  [[nodiscard]] double seconds() const { return seconds_; }

  /// Memory until `reset`. Throws Unsupported when it runs out.
  template <class T>
  [[nodiscard]] T* keep(Index size) {
    const std::size_t bytes = claim(kept_, size * sizeof(T));
    return reinterpret_cast<T*>(memory_ + kept_ - bytes);
  }

  /// Memory until the end of the next `launch`.
  template <class T>
  [[nodiscard]] T* scratch(Index size) {
    claim(scratch_, size * sizeof(T));
    return reinterpret_cast<T*>(inputs_place() - scratch_);
  }

  /// A copy on the device for the next `launch`. All such copies cross the bus together.
  template <class T>
  [[nodiscard]] T* upload(const std::vector<T>& values) {
    return reinterpret_cast<T*>(stage(std::as_bytes(std::span(values))));
  }

  template <class T>
  [[nodiscard]] std::vector<T> download(const T* values, Index size) {
    std::vector<T> copy(size);
    batch_.download(copy.data(), values, copy.size() * sizeof(T));
    return copy;
  }

  /// Runs a block on each task, and brings back the results that they hold.
  template <class Kernel>
  void launch(std::span<Kernel> tasks) {
    static_assert(std::is_trivially_copyable_v<Kernel> && sizeof(Kernel) <= Batch::task_bytes);
    launch(Kernels(tasks[0]).index(), std::as_writable_bytes(tasks), std::ssize(tasks));
  }
  /// The same by the kernel's number.
  void launch(std::size_t kernel, std::span<std::byte> tasks, Index blocks);

  template <class Kernel>
  [[nodiscard]] Kernel launch_one(Kernel task) {
    launch(std::span(&task, 1));
    return task;
  }

 private:
  /// Adds `bytes`, rounded up for alignment, to `used`, and returns them.
  std::size_t claim(std::size_t& used, std::size_t bytes);
  std::byte* stage(std::span<const std::byte> input);
  [[nodiscard]] std::byte* inputs_place() const { return memory_ + Batch::worker_bytes - Batch::input_bytes; }

  Batch& batch_;
  std::byte* memory_;
  std::size_t kept_ = 0;
  std::size_t scratch_ = 0;
  std::vector<std::byte> inputs_;
  double seconds_ = 0;
};

}  // namespace driftmix::gpu
