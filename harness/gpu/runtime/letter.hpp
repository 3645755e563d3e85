#pragma once

#include "harness/gpu/kernels/block.hpp"

// How a task gets to its block and back. It lies in the mail: host memory that the device can reach. So the host sees
// each block end, while the rest of its launch goes on.
namespace driftmix::gpu {

/// On one multiprocessor. Four leave each thread 128 registers, three 168 and two 255.
inline constexpr int most_blocks_at_once = 4;
/// Of each block. That many leave an H100 half of this memory as a cache.
inline constexpr int shared_bytes = 31 << 10;

[[nodiscard]] constexpr std::size_t aligned(std::size_t bytes) { return (bytes + 15) / 16 * 16; }

struct alignas(16) Receipt {
  std::uint32_t done = 0;
  std::uint64_t nanoseconds = 0;
};

template <class Kernel>
struct Letter {
  Receipt receipt;
  Kernel task;
};

template <class Kernel>
concept HasWorkArrays = requires(Kernel kernel) {
  kernel.overflow;
};

template <class Kernel>
concept HasDeadline = requires(Kernel kernel) {
  kernel.deadline;
};

/// The shared memory that `deliver` needs.
template <class Kernel>
inline constexpr std::size_t shared_bytes_of = HasWorkArrays<Kernel> ? shared_bytes : sizeof(Kernel);

/// The room that a kernel's work arrays take, if none is in shared memory.
template <HasWorkArrays Kernel>
[[nodiscard]] std::size_t work_bytes(Kernel task) {
  std::size_t bytes = 0;
  task.lay_out([&](auto*& array, Index size) { bytes += aligned(size * sizeof(*array)); });
  return bytes;
}

template <HasWorkArrays Kernel>
DRIFTMIX_PORTABLE void place_work_arrays(Kernel& task, std::byte* shared) {
  std::size_t used = aligned(sizeof(Kernel));
  std::byte* overflow = task.overflow;
  task.lay_out([&]<class T>(T*& array, Index size) {
    const std::size_t bytes = aligned(size * sizeof(T));
    if (used + bytes <= shared_bytes) {
      array = reinterpret_cast<T*>(shared + used);
      used += bytes;
    } else {
      array = reinterpret_cast<T*>(overflow);
      overflow += bytes;
    }
  });
}

template <class Kernel>
DRIFTMIX_PORTABLE void copy_task(const Block& block, const Kernel* from, Kernel* to) {
  struct [[gnu::may_alias]] Word {
    std::uint64_t bits;
  };
  static_assert(std::is_trivially_copyable_v<Kernel> && alignof(Kernel) == sizeof(Word));
  block.each(sizeof(Kernel) / sizeof(Word),
             [&](int i) { reinterpret_cast<Word*>(to)[i] = reinterpret_cast<const Word*>(from)[i]; });
}

/// Runs a copy of the letter's task at the start of `shared`, and sends that back with its results.
template <class Kernel>
DRIFTMIX_PORTABLE void deliver(const Block& block, Letter<Kernel>& letter, std::byte* shared) {
  const std::uint64_t start = Block::nanoseconds();
  auto* task = reinterpret_cast<Kernel*>(shared);
  copy_task(block, &letter.task, task);
  if constexpr (HasWorkArrays<Kernel>) block.once([&] { place_work_arrays(*task, shared); });
  if constexpr (HasDeadline<Kernel>) block.once([&] { task->deadline.nanoseconds += start; });
  task->run(block);
  block.sync();
  copy_task(block, task, &letter.task);
  if (block.rank() == 0) letter.receipt.nanoseconds = Block::nanoseconds() - start;
  block.publish(letter.receipt.done);
}

}  // namespace driftmix::gpu
