#pragma once

#include "driftmix/cohort.hpp"

namespace driftmix {

struct ArmComparison {
  Indices windows;  ///< Those that both arms share. If there are none, every figure is NaN.
  Index subjects = 0;
  Index reference_subjects = 0;
  double p = NAN;  ///< For all measures together.
  /// One entry per measure.
  Vector difference;    ///< The arm minus the reference, averaged over the windows with more weight on the fuller ones.
  Vector standardised;  ///< In units of the deviation between subjects.
  Vector lower;         ///< 95% limits, from resampling whole subjects within their arms.
  Vector upper;
  Vector p_each;          ///< For a difference in any of the windows, in either direction.
  Vector p_difference{};  ///< For `difference` being zero. It is under 0.05 just where the limits exclude that.
};

/// The windows in which both arms have `least_subjects`.
[[nodiscard]] Indices shared_windows(const std::vector<Matrix>& arm, const std::vector<Matrix>& reference,
                                     Index least_subjects);

/// Compares two arms on whole curves. Each subject is a matrix of measures by windows, with NaN where a window is
/// missing. The statistic is the weighted mean of squared Welch statistics, and whole subjects are permuted.
[[nodiscard]] ArmComparison compare_arms(const std::vector<Matrix>& arm, const std::vector<Matrix>& reference,
                                         const ArmOptions& options = {});

}  // namespace driftmix
