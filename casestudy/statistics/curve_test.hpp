#pragma once

#include "casestudy/statistics/arms.hpp"

namespace driftmix {

struct CurveTest {
  Index subjects = 0;
  Index reference_subjects = 0;
  /// For all measures together, and then for each one. All are NaN if the arms share no window.
  Vector statistic;
  Vector p;
  Vector p_adjusted;  ///< The first is `p` itself, and the others are adjusted for each other.
};

/// The test of the paper's authors' later code: the MMD between subjects' whole curves, under a Gaussian kernel of
/// their median distance, against permutations of the subjects. The arguments are those of `compare_arms`, and the
/// `strata` of the subjects of `arm` and then of `reference`, which may be empty. Two subjects are compared in the
/// windows that both have, so no window is filled in. Of over 2,000 subjects it takes a random 2,000.
[[nodiscard]] CurveTest test_curves(const std::vector<Matrix>& arm, const std::vector<Matrix>& reference,
                                    const Indices& strata = {}, const ArmOptions& options = {});

}  // namespace driftmix
