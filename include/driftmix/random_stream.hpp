#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include "driftmix/portable.hpp"

namespace driftmix {

[[nodiscard]] DRIFTMIX_PORTABLE std::array<std::uint64_t, 2> philox_block(std::uint64_t key, std::uint64_t stream,
                                                                          std::uint64_t counter);

/// Draws from a Philox stream. A copy continues the same stream, on the CPU or the GPU.
class RandomStream {
 public:
  RandomStream() = default;
  DRIFTMIX_PORTABLE RandomStream(std::uint64_t key, std::uint64_t stream) : key_(key), stream_(stream) {}

  DRIFTMIX_PORTABLE std::uint64_t bits() {
    if (counter_++ % 2 == 1) return spare_bits_;
    const std::array<std::uint64_t, 2> block = philox_block(key_, stream_, counter_ / 2);
    spare_bits_ = block[1];
    return block[0];
  }

  /// On (0, 1).
  DRIFTMIX_PORTABLE double uniform() { return (static_cast<double>(bits() >> 12U) + 0.5) * 0x1p-52; }

  DRIFTMIX_PORTABLE double normal() {
    has_spare_normal_ = !has_spare_normal_;
    if (!has_spare_normal_) return spare_normal_;
    while (true) {  // Marsaglia's polar method.
      const double u = 2 * uniform() - 1;
      const double v = 2 * uniform() - 1;
      const double radius = u * u + v * v;
      if (radius >= 1) continue;
      const double factor = std::sqrt(-2 * std::log(radius) / radius);
      spare_normal_ = v * factor;
      return u * factor;
    }
  }

  DRIFTMIX_PORTABLE Index below(Index bound) {
    return std::min(bound - 1, static_cast<Index>(uniform() * static_cast<double>(bound)));
  }

  /// Fills `order` with the numbers below `size`, shuffled.
  DRIFTMIX_PORTABLE void permute(Index* order, Index size) {
    for (Index i = 0; i < size; ++i) order[i] = i;
    for (Index i = size - 1; i > 0; --i) {
      const Index other = below(i + 1);
      const Index moved = order[other];
      order[other] = order[i];
      order[i] = moved;
    }
  }

  /// An index, drawn in proportion to the weights whose running sums are given.
  DRIFTMIX_PORTABLE Index pick(const double* cumulative, Index size) {
    const double target = uniform() * cumulative[size - 1];
    Index low = 0;
    for (Index high = size - 1; low < high;) {
      const Index middle = (low + high) / 2;
      if (target < cumulative[middle]) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return low;
  }

 private:
  std::uint64_t key_ = 0;
  std::uint64_t stream_ = 0;
  std::uint64_t counter_ = 0;
  std::uint64_t spare_bits_ = 0;
  double spare_normal_ = 0;
  bool has_spare_normal_ = false;
};

}  // namespace driftmix
