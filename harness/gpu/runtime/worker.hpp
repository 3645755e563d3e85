#pragma once

#include <functional>

#include "harness/gpu/runtime/dispatcher.hpp"
#include "harness/gpu/runtime/letter.hpp"

// Each data set on a device has a host thread, which follows the same searches as on the CPU and sleeps while its
// kernels run. The rows never cross the bus.
namespace driftmix::gpu {

/// This run cannot be done on the device, and should be left to the CPU.
struct Unsupported : std::runtime_error {
  using std::runtime_error::runtime_error;
};
/// The same, unless earlier runs are holding the memory.
struct OutOfRoom : Unsupported {
  using Unsupported::Unsupported;
};

/// One thread's share of a device.
class Worker {
 public:
  /// Calls `work` on as many threads as keep the device busy and fit its memory, but no more than `most`. Returns the
  /// kernels' times, or throws the first exception of any thread.
  static Frame run_many(Device& device, Index most, const std::function<void(Worker&)>& work);

  /// Frees all memory for the next data set.
  void reset() {
    kept_ = scratch_ = kept_inputs_ = 0;
    inputs_.clear();
  }
  /// Launches throw Unsupported once their blocks have taken this much longer.
  void allow(double seconds) { allowed_until_ = block_seconds_ + std::min(seconds, 1e9); }
  [[nodiscard]] std::string device() const { return device_.name(); }
  /// Its share of the device's time so far: the time of its blocks, over the number that run at once.
  [[nodiscard]] double seconds() const { return block_seconds_ / static_cast<double>(device_.slots()); }

  /// Memory until `reset`. Throws OutOfRoom.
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

  /// Runs a block on each task, and brings back the results that they hold.
  template <class Kernel>
  void launch(std::span<Kernel> tasks) {
    if (tasks.size() * sizeof(Letter<Kernel>) > mail_bytes) throw std::logic_error("too many blocks at once");
    auto* letters = reinterpret_cast<Letter<Kernel>*>(mail_ + mail_offset_);
    for (std::size_t i = 0; i < tasks.size(); ++i) {
      if constexpr (HasWorkArrays<Kernel>) tasks[i].overflow = scratch<std::byte>(work_bytes(tasks[i]));
      if constexpr (HasDeadline<Kernel>)
        tasks[i].deadline = {static_cast<std::uint64_t>(1e9 * (allowed_until_ - block_seconds_)) + 1};
      std::construct_at(letters + i, Letter<Kernel>{{}, tasks[i]});
    }
    send(Kernels(std::in_place_type<Kernel>, tasks[0]).index(), tasks.size(), sizeof(Letter<Kernel>));
    for (std::size_t i = 0; i < tasks.size(); ++i) tasks[i] = letters[i].task;
  }

  template <class Kernel>
  [[nodiscard]] Kernel launch_one(Kernel task) {
    launch(std::span(&task, 1));
    return task;
  }

  /// The same, but what was uploaded for it stays until `reset`.
  template <class Kernel>
  [[nodiscard]] Kernel launch_and_keep_inputs(const Kernel& task) {
    const std::size_t uploaded = inputs_.size();
    const Kernel done = launch_one(task);
    kept_inputs_ += uploaded;
    return done;
  }

 private:
  static constexpr std::size_t memory_bytes = std::size_t{16} << 20U;
  static constexpr std::size_t input_bytes = std::size_t{2} << 20U;  // The last of those, for what the host sends.
  static constexpr std::size_t mail_bytes = 16384;

  Worker(Device& device, Dispatcher& dispatcher, const Device::Memory& all, Index place)
      : device_(device),
        dispatcher_(dispatcher),
        memory_(all.own + place * memory_bytes),
        mail_(all.mail),
        mail_offset_(place * mail_bytes) {}

  /// Adds `bytes`, rounded up for alignment, to `used`, and returns them.
  std::size_t claim(std::size_t& used, std::size_t bytes) const;
  std::byte* stage(std::span<const std::byte> input);
  void send(std::size_t kernel, std::size_t letters, std::size_t letter_bytes);
  [[nodiscard]] std::byte* inputs_place() const { return memory_ + memory_bytes - input_bytes; }

  Device& device_;
  Dispatcher& dispatcher_;
  std::byte* memory_;
  std::byte* mail_;
  std::size_t mail_offset_;
  std::size_t kept_ = 0;
  std::size_t scratch_ = 0;
  std::size_t kept_inputs_ = 0;
  std::vector<std::byte> inputs_;
  double block_seconds_ = 0;
  double allowed_until_ = 0;
};

}  // namespace driftmix::gpu
