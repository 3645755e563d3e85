#pragma once

#include <array>
#include <mutex>

#include "driftmix/process.hpp"

// The distribution of some values, where that of all has only a density and draws.
namespace driftmix {

/// The same as the other, for a distribution that outlives the answer.
[[nodiscard]] DistributionPtr marginal(const Distribution& whole, const Indices& kept);

/// Each value's own distribution under a process of time alone. It draws once at each of some even times, with the same
/// random numbers, and moves the draws in straight lines between those.
class DrawnMargins {
 public:
  /// Any thread may call it, always with the same process.
  [[nodiscard]] DistributionPtr at(const Process& process, double t, Index value) const;

 private:
  static constexpr Index times = 33;

  mutable std::array<std::once_flag, times> drawn_;
  mutable std::array<Matrix, times> draws_;
};

}  // namespace driftmix
