#include "core/math/statistics.hpp"

#include <algorithm>
#include <boost/math/special_functions/erf.hpp>
#include <numbers>
#include <numeric>

#include "core/math/order.hpp"

namespace driftmix {

double normal_cdf(double z) { return standard_normal_cdf(z); }

double normal_quantile(double p) {
  using Plain = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
  return -std::numbers::sqrt2 * boost::math::erfc_inv(2 * std::clamp(p, 1e-300, 1 - 0x1p-53), Plain());
}

double normal_mass(Interval range) {
  return range.low > 0 ? normal_cdf(-range.low) - normal_cdf(-range.high)
                       : normal_cdf(range.high) - normal_cdf(range.low);
}

double normal_within(Interval range, double level) {
  if (range.low > 0) return -normal_within({-range.high, -range.low}, 1 - level);
  return std::clamp(normal_quantile(normal_cdf(range.low) + level * normal_mass(range)), range.low, range.high);
}

double rounded_within(double x, double tolerance) {
  const double per_unit = std::pow(10, -std::floor(std::log10(std::max(tolerance, 1e-200))));
  return std::round(x * per_unit) / per_unit + 0.0;
}

double sample_quantile(Vector values, double p) {
  return quantile_from_order(values.size(), p, RankedValues({values.data(), values.data() + values.size()}));
}

Vector running_sum(Vector values) {
  std::partial_sum(values.begin(), values.end(), values.begin());
  return values;
}

Vector softmax(const VectorView& logits) {
  Vector shares(logits.size());
  softmax_into(logits.data(), logits.size(), shares.data());
  return shares;
}

double log_sum(const Vector& logs) {
  LogSum<double> sum;
  for (const double term : logs) sum.add(term);
  return sum.value();
}

Vector log_sum_of_rows(const Matrix& logs) {
  std::vector<LogSum<double>> sums(logs.rows());
  for (Index k = 0; k < logs.cols(); ++k) {
    for (Index i = 0; i < logs.rows(); ++i) sums[i].add(logs(i, k));
  }
  return Vector::NullaryExpr(logs.rows(), [&](Index i) { return sums[i].value(); });
}

Vector weighted_mean(const MatrixView& x, const VectorView& w) { return x.transpose() * w / w.sum(); }

Matrix weighted_covariance(const MatrixView& x, const VectorView& w) {
  const Matrix scaled = w.cwiseSqrt().asDiagonal() * (x.rowwise() - weighted_mean(x, w).transpose());
  return scaled.transpose() * scaled / w.sum();
}

Estimate estimate_mean(std::span<const double> values) {
  const auto n = static_cast<double>(values.size());
  if (values.empty()) return {NAN, NAN};
  const double mean = std::accumulate(values.begin(), values.end(), 0.0) / n;
  double squares = 0;
  for (const double value : values) squares += (value - mean) * (value - mean);
  return {mean, n > 1 ? std::sqrt(squares / (n - 1) / n) : NAN};
}

Bracket bracket(const Vector& knots, double t) {
  const Index right = std::upper_bound(knots.begin(), knots.end(), t) - knots.begin();
  if (right == 0) return {0, 0, 0};
  if (right == knots.size()) return {right - 1, right - 1, 0};
  return {right - 1, right, (t - knots[right - 1]) / (knots[right] - knots[right - 1])};
}

Vector interpolate(const Vector& knots, const Matrix& values, double t) {
  const Bracket at = bracket(knots, t);
  return (1 - at.share) * values.col(at.left) + at.share * values.col(at.right);
}

}  // namespace driftmix
