#pragma once

#include "core/math/spline.hpp"

namespace driftmix {

/// P-splines (Eilers and Marx, 1996) at fixed times. Each fit chooses its own smoothness, as the one that minimises the
/// deviance plus a penalty for each degree of freedom.
class PenalisedSpline {
 public:
  PenalisedSpline(SplineBasis basis, const Vector& times);
  /// Cubic with up to `knots` inner knots. Few times are joined by straight lines, as a curve could swing between them.
  /// With the number of `rows` at each time, it has the `sparse_stiffness` too.
  [[nodiscard]] static PenalisedSpline over(const Vector& times, Index knots, const Vector& rows = {});

  /// The coefficients, as a row, for targets whose precisions are `weights`. A `penalty` of 2 is AIC's.
  [[nodiscard]] Matrix fit(const Vector& targets, const Vector& weights, double penalty) const;
  /// The same for the log odds of `successes` in `trials`.
  [[nodiscard]] Matrix fit_log_odds(const Vector& successes, const Vector& trials, double penalty) const;
  /// The values of a row of coefficients at the times.
  [[nodiscard]] Vector values(const Matrix& coefficients) const { return design_.evaluate(coefficients).transpose(); }
  [[nodiscard]] const SplineBasis& basis() const { return design_.basis(); }

 private:
  SplineDesign design_;
  Matrix roughness_;
  Matrix stiffness_;
};

/// Up to this many times count as few: they say nothing about the shape of a curve between them.
inline constexpr Index few_times = 6;

/// A prior that keeps a curve from chasing single rows where they are far sparser than elsewhere. There it holds each
/// coefficient, with the weight of a few rows, to the line through the two on its inner side. The result adds to normal
/// equations whose weights sum to one, and is zero where `rows`, the number at each time, are even or the times are
/// few.
[[nodiscard]] Matrix sparse_stiffness(const SplineDesign& design, const Vector& rows);

}  // namespace driftmix
