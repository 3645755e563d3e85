#pragma once

#include "core/math/spline.hpp"

namespace driftmix {

/// P-splines (Eilers and Marx, 1996) at fixed times. Each fit chooses its own smoothness, as the one that minimises the
/// deviance plus a charge for each degree of freedom.
class PenalisedSpline {
 public:
  PenalisedSpline(SplineBasis basis, const Vector& times);
  /// Cubic with up to `knots` inner knots. Few times are joined by straight lines, as a curve could swing between them.
  [[nodiscard]] static PenalisedSpline over(const Vector& times, Index knots);

  /// The coefficients, as a row, for targets whose precisions are `weights`. A `charge` of 2 is AIC's.
  [[nodiscard]] Matrix fit(const Vector& targets, const Vector& weights, double charge) const;
  /// The same for the log odds of `successes` in `trials`.
  [[nodiscard]] Matrix fit_log_odds(const Vector& successes, const Vector& trials, double charge) const;
  /// The values of a row of coefficients at the times.
  [[nodiscard]] Vector values(const Matrix& coefficients) const { return design_.evaluate(coefficients).transpose(); }
  [[nodiscard]] const SplineBasis& basis() const { return design_.basis(); }

 private:
  SplineDesign design_;
  Matrix roughness_;
};

/// Up to this many times count as few: they say nothing about the shape of a curve between them.
inline constexpr Index few_times = 6;

}  // namespace driftmix
