#pragma once

#include <span>

#include "core/math/formulas.hpp"
#include "driftmix/series.hpp"

namespace driftmix {

[[nodiscard]] double normal_cdf(double z);
[[nodiscard]] double normal_quantile(double p);
/// The quantile with linear interpolation between order statistics (R's type 7). `values` must not be empty.
[[nodiscard]] double sample_quantile(Vector values, double p);
[[nodiscard]] Vector running_sum(Vector values);
[[nodiscard]] Vector softmax(const VectorView& logits);
/// The log of the sum of the exponentials, which may be minus infinity, and the same for each row.
[[nodiscard]] double log_sum(const Vector& logs);
[[nodiscard]] Vector log_sum_of_rows(const Matrix& logs);

/// A mean and its standard error, NaN where there are too few values.
struct Estimate {
  double mean;
  double error;
};
[[nodiscard]] Estimate estimate_mean(std::span<const double> values);

/// Where `t` lies among ascending knots: `share` of the way from knot `left` to knot `right`. Clamps at the ends.
struct Bracket {
  Index left;
  Index right;
  double share;
};
[[nodiscard]] Bracket bracket(const Vector& knots, double t);
/// The columns of `values`, one per knot, interpolated linearly.
[[nodiscard]] Vector interpolate(const Vector& knots, const Matrix& values, double t);

}  // namespace driftmix
