#pragma once

#include <cstddef>
#include <cstdint>

namespace driftmix::gpu {

/// The one argument of every kernel: where the letter of each block lies.
struct Launch {
  static constexpr int most_blocks = 512;  ///< An argument may have 4 KiB.

  std::byte* mail;
  std::uint32_t offsets[most_blocks];
};

/// The `__global__` function of the kernel with this number.
[[nodiscard]] const void* kernel_entry(std::size_t kernel);

}  // namespace driftmix::gpu
