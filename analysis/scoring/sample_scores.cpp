#include "analysis/scoring/sample_scores.hpp"

#include <algorithm>

#include "core/math/distances.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

double mean_kernel(const PointCloud& a, const PointCloud& b, double squared_width) {
  double sum = 0;
  Vector squares(b.x.rows());
  for (Index i = 0; i < a.x.rows(); ++i) {
    simd::squared_distances(b.x, Vector(a.x.row(i)).data(), squares.data());
    sum += a.w[i] * (-squares.array() / squared_width).max(-700).exp().matrix().dot(b.w);
  }
  return sum / a.w.sum() / b.w.sum();
}

}  // namespace

Vector pinball_losses(const Matrix& draws, const Matrix& x) {
  Vector losses = Vector::Zero(x.rows());
  for (Index j = 0; j < x.cols(); ++j) {
    for (const double level : chart_levels) {
      const Vector excess = x.col(j).array() - sample_quantile(draws.col(j), level);
      losses += (level * excess).cwiseMax((level - 1) * excess);
    }
  }
  return losses / static_cast<double>(x.cols() * count(chart_levels));
}

double wasserstein_distance(const Matrix& a, const Matrix& b) { return transport_cost({a}, {b}, GroundCost::distance); }

double squared_mmd(const PointCloud& rows, const PointCloud& draws) {
  double squared_width = std::pow(median_distance(rows.x, rows.w), 2);
  if (squared_width == 0) squared_width = 2 * weighted_covariance(rows.x, rows.w).trace();  // Most rows are tied.
  if (squared_width == 0) return NAN;
  const auto kernel = [&](const PointCloud& a, const PointCloud& b) { return mean_kernel(a, b, squared_width); };
  return std::max(kernel(rows, rows) - 2 * kernel(rows, draws) + kernel(draws, draws), 0.0);
}

}  // namespace driftmix
