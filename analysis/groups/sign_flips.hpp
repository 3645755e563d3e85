#pragma once

#include "analysis/groups/window_features.hpp"

namespace driftmix {

/// For each kernel and each draw, the squared MMDs between the groups over what chance alone would give. Draw 0 is the
/// observed one.
struct MmdRatios {
  Matrix steady;  ///< Over all windows.
  std::vector<Matrix> by_window;
};

/// Under the wild cluster bootstrap (Cameron, Gelbach and Miller, 2008): every unit keeps its group and its visits, and
/// its features get a random sign. So unlike a permutation it suits groups that are seen in different ways. `windows`
/// hold features that are centred in each stratum.
[[nodiscard]] MmdRatios flip_signs(const GroupDesign& design, const std::vector<UnitMeans>& windows, Index kernels,
                                   Index draws, std::uint64_t seed);

}  // namespace driftmix
