#include <sys/mman.h>
#include <unistd.h>

#include <barrier>
#include <cstring>
#include <thread>

#include "gpu/kernels/all.hpp"
#include "gpu/runtime/device.hpp"

namespace driftmix::gpu {
namespace {

class ThreadBarrier final : public HostBarrier {
 public:
  explicit ThreadBarrier(Index threads) : barrier_(threads) {}
  void wait() override { barrier_.arrive_and_wait(); }

 private:
  std::barrier<> barrier_;
};

template <std::size_t Number = 0>
void run_block(std::size_t kernel, void* tasks, Index task, const Block& block) {
  if (kernel == Number) return static_cast<std::variant_alternative_t<Number, Kernels>*>(tasks)[task].run(block);
  if constexpr (Number + 1 < std::variant_size_v<Kernels>) run_block<Number + 1>(kernel, tasks, task, block);
}

/// Its memory starts as NaN and is locked between calls, so host code that would fault on a GPU faults here too.
class Emulator final : public Device {
 public:
  Emulator(Index threads, Index number, std::size_t bytes)
      : threads_(threads),
        number_(number),
        bytes_(bytes),
        memory_(mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
    if (memory_ == MAP_FAILED) throw DeviceError("the emulator's memory could not be mapped");
  }
  ~Emulator() override { munmap(memory_, bytes_); }
  Emulator(const Emulator&) = delete;
  Emulator& operator=(const Emulator&) = delete;

  [[nodiscard]] std::string name() const override { return "emulated:" + std::to_string(number_); }
  [[nodiscard]] Index width() const override { return 4; }
  [[nodiscard]] std::size_t free_bytes() override { return bytes_; }

  [[nodiscard]] std::byte* reserve(std::size_t bytes) override {
    unlocked(memory_, bytes, [&] { std::memset(memory_, 0xFF, bytes); });
    return static_cast<std::byte*>(memory_);
  }
  void upload(void* to, const void* from, std::size_t bytes) override {
    unlocked(to, bytes, [&] { std::memcpy(to, from, bytes); });
  }
  void download(void* to, const void* from, std::size_t bytes) override {
    unlocked(from, bytes, [&] { std::memcpy(to, from, bytes); });
  }

  void launch(std::size_t kernel, void* tasks, Index blocks) override {
    unlocked(memory_, bytes_, [&] {
      ThreadBarrier barrier(threads_);
      std::vector<double> shared(threads_);
      std::vector<std::jthread> block;
      for (Index rank = 0; rank < threads_; ++rank) {
        block.emplace_back([&, rank] {
          for (Index task = 0; task < blocks; ++task)
            run_block(kernel, tasks, task, {rank, threads_, shared.data(), &barrier});
        });
      }
    });
  }

 private:
  template <class Work>
  void unlocked(const void* first, std::size_t bytes, Work work) {
    const std::size_t offset = static_cast<const std::byte*>(first) - static_cast<std::byte*>(memory_);
    if (offset > bytes_ || bytes > bytes_ - offset) throw DeviceError("an address is outside the device's memory");
    const std::size_t lead = offset % getpagesize();
    std::byte* page = static_cast<std::byte*>(memory_) + (offset - lead);
    mprotect(page, lead + bytes, PROT_READ | PROT_WRITE);
    work();
    mprotect(page, lead + bytes, PROT_NONE);
  }

  Index threads_;
  Index number_;
  std::size_t bytes_;
  void* memory_;
};

}  // namespace

std::unique_ptr<Device> emulated_device(Index threads, Index number, std::size_t bytes) {
  return std::make_unique<Emulator>(threads, number, bytes);
}

}  // namespace driftmix::gpu
