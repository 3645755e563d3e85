#pragma once

#include "core/additive/equations.hpp"
#include "core/additive/terms/smooth_term.hpp"

// An error that all rows of a time have in common. In a series it lasts, as Ornstein and Uhlenbeck's process does, and
// so makes slow waves that are no part of the curve.
namespace driftmix {

struct DayEffects {
  double share = 0;   ///< Of the residuals' variance, or in a series of the variance of a bin's mean.
  double memory = 0;  ///< The time in which its correlation falls by a factor of e.
  double gain = 1;    ///< How much larger it is than its share, as the residuals lack what the curve has taken of it.

  /// Those of a polynomial of this degree in the residuals.
  [[nodiscard]] DayEffects of_degree(int degree) const { return {std::pow(share, degree), memory / degree}; }
  /// Where a fit starts. A curve that had first taken a series' waves would leave no residuals to show them.
  [[nodiscard]] static DayEffects before_any_fit(const EstimatingEquations& equations);
};

/// Evidence on all unknowns, with these errors integrated out.
[[nodiscard]] Evidence beside_days(Evidence all, const TimeBins& bins, const RowWeighing& weighing, DayEffects days);

/// A middle quantile of the posterior, from the evidence on the bins. `log_marginal` is that of evidence on the curve's
/// coefficients.
[[nodiscard]] DayEffects likely_day_effects(const Evidence& of_bins, const EstimatingEquations& equations,
                                            const RowWeighing& weighing, double caution,
                                            const std::function<double(const Evidence&)>& log_marginal);

}  // namespace driftmix
