#pragma once

#include "driftmix/base.hpp"

// One coefficient of a regression, as R's `lm` and `glm` give it. Columns that earlier ones explain are left out.
namespace driftmix {

struct Coefficient {
  double estimate = NAN;
  double error = NAN;
  double freedom = 0;

  /// The half-width of the 95% interval, and the two-sided p, both from Student's t.
  [[nodiscard]] double margin() const;
  [[nodiscard]] double p() const;
  /// The estimate, and the lower and upper end of that interval.
  [[nodiscard]] Vector with_limits() const { return estimate + margin() * Eigen::Array3d(0, -1, 1); }
};

/// Least squares. It is NaN if the `wanted` column is left out.
[[nodiscard]] Coefficient linear_coefficient(const Matrix& design, const Vector& outcome, Index wanted);

/// The log rate ratio of a Poisson regression with `exposure` as its offset, and an error that allows for Pearson's
/// dispersion. It is NaN if it runs off, as where a group has no events.
[[nodiscard]] Coefficient rate_coefficient(const Matrix& design, const Vector& events, const Vector& exposure,
                                           Index wanted);

/// The columns of a design that the ones before them do not explain.
[[nodiscard]] Indices independent_columns(const Matrix& design);

}  // namespace driftmix
