#pragma once

#include "analysis/groups/window_features.hpp"

namespace driftmix {

/// Whether the groups of a design differ, overall and in each window; docs/groups.md has the method. Statistics are in
/// standard deviations of their permuted values.
struct PermutationTest {
  double statistic;
  double p;
  Vector window_statistic;
  Vector window_p;
  Vector window_p_adjusted;
  bool is_permuted;  ///< Otherwise the groups are seen in different ways, and signs were flipped instead.

  /// Throws InputError if no stratum holds two groups.
  PermutationTest(const GroupDesign& design, const WindowFeatures& features, Index permutations, std::uint64_t seed);
};

}  // namespace driftmix
