#include <sys/mman.h>

#include <barrier>
#include <cstring>
#include <thread>

#include "harness/gpu/kernels/all.hpp"
#include "harness/gpu/runtime/device.hpp"
#include "harness/gpu/runtime/letter.hpp"

namespace driftmix::gpu {
namespace {

class ThreadBlock final : public HostBlock {
 public:
  explicit ThreadBlock(Index threads) : barrier_(threads) { size = static_cast<int>(threads); }
  void wait() override {
    if (size > 1) barrier_.arrive_and_wait();
  }

  alignas(16) std::byte shared[shared_bytes]{};

 private:
  std::barrier<> barrier_;
};

template <std::size_t Number = 0>
void run_block(std::size_t kernel, std::byte* letter, const Block& block, std::byte* shared) {
  using Kernel = std::variant_alternative_t<Number, Kernels>;
  if (kernel == Number) return deliver(block, *reinterpret_cast<Letter<Kernel>*>(letter), shared);
  if constexpr (Number + 1 < kernel_count) run_block<Number + 1>(kernel, letter, block, shared);
}

/// Its memory starts as NaN and is locked between calls, so host code that would fault on a GPU faults here too. The
/// streams take turns, a few blocks at a time.
class Emulator final : public Device {
 public:
  Emulator(Index threads, Index number, std::size_t bytes)
      : threads_(threads),
        number_(number),
        bytes_(bytes),
        memory_(mmap(nullptr, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)) {
    if (memory_ == MAP_FAILED) throw DeviceError("the emulator's memory could not be mapped");
    madvise(memory_, bytes, MADV_HUGEPAGE);  // Locking takes time for each page.
  }
  ~Emulator() override { munmap(memory_, bytes_); }
  Emulator(const Emulator&) = delete;
  Emulator& operator=(const Emulator&) = delete;

  [[nodiscard]] std::string name() const override { return "emulated:" + std::to_string(number_); }
  [[nodiscard]] Index slots() const override { return streams(); }
  [[nodiscard]] Index streams() const override { return std::ssize(streams_); }
  [[nodiscard]] std::size_t free_bytes() override { return bytes_; }

  [[nodiscard]] Memory reserve(std::size_t bytes, std::size_t mail_bytes) override {
    streams_ = {};
    unlocked(memory_, bytes, [&] { std::memset(memory_, nan_byte, bytes); });
    mail_.assign(mail_bytes / sizeof(Receipt) + 1, {});
    return {static_cast<std::byte*>(memory_), mail()};
  }
  void upload(Index /*stream*/, std::byte* to, std::span<const std::byte> from) override {
    unlocked(to, from.size(), [&] { std::ranges::copy(from, to); });
  }
  void launch(Index stream, std::size_t kernel, std::span<const std::uint32_t> letters) override {
    if (!is_idle(stream)) throw DeviceError("a launch would wait for another");
    streams_.at(stream) = {kernel, {letters.begin(), letters.end()}};
  }
  [[nodiscard]] bool is_idle(Index stream) override { return streams_.at(stream).letters.empty(); }

  void wait() override {
    unlocked(memory_, bytes_, [&] {
      for (Stream& stream : streams_) {
        for (int turn = 0; turn < blocks_in_a_turn && !stream.letters.empty(); ++turn) {
          run(stream.kernel, mail() + stream.letters.back());
          stream.letters.pop_back();
        }
      }
    });
  }

 private:
  static constexpr int nan_byte = 0xFF;
  static constexpr int blocks_in_a_turn = 8;  // Fewer than most launches have.

  struct Stream {
    std::size_t kernel = 0;
    std::vector<std::uint32_t> letters;
  };

  [[nodiscard]] std::byte* mail() { return reinterpret_cast<std::byte*>(mail_.data()); }

  void run(std::size_t kernel, std::byte* letter) const {
    const auto block = std::make_unique<ThreadBlock>(threads_);
    std::memset(+block->shared, nan_byte, shared_bytes);
    const auto be_thread = [&](int rank) { run_block(kernel, letter, {{block.get(), rank}}, +block->shared); };
    std::vector<std::jthread> others;
    for (int rank = 1; rank < threads_; ++rank) others.emplace_back(be_thread, rank);
    be_thread(0);
  }

  template <class Work>
  void unlocked(const void* first, std::size_t bytes, Work work) {
    const std::size_t offset = static_cast<const std::byte*>(first) - static_cast<std::byte*>(memory_);
    if (offset > bytes_ || bytes > bytes_ - offset) throw DeviceError("an address is outside the device's memory");
    mprotect(memory_, bytes_, PROT_READ | PROT_WRITE);
    work();
    mprotect(memory_, bytes_, PROT_NONE);
  }

  Index threads_;
  Index number_;
  std::size_t bytes_;
  void* memory_;
  std::vector<Receipt> mail_;  // For its alignment.
  std::array<Stream, 2> streams_{};
};

}  // namespace

std::unique_ptr<Device> emulated_device(Index threads, Index number, std::size_t bytes) {
  return std::make_unique<Emulator>(threads, number, bytes);
}

}  // namespace driftmix::gpu
