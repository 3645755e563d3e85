#pragma once

#include <span>

#include "core/math/formulas.hpp"
#include "driftmix/series.hpp"

namespace driftmix {

[[nodiscard]] double normal_cdf(double z);
[[nodiscard]] double normal_quantile(double p);
/// The standard Gaussian's mass between two ends, and the point below which lies `level` of that. Neither loses digits
/// in a tail.
[[nodiscard]] double normal_mass(Interval range);
[[nodiscard]] double normal_within(Interval range, double level);
/// The nearest multiple of the largest power of ten that is at most `tolerance`, which takes few digits to write.
[[nodiscard]] double rounded_within(double x, double tolerance);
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
