#include "analysis/scoring/sample_scores.hpp"

#include <algorithm>

#include "core/math/distances.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Eigen::ArrayXd squared_distances(const MatrixView& points, const Vector& from) {
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(points.rows());
  for (Index j = 0; j < points.cols(); ++j) squares += (points.col(j).array() - from[j]).square();
  return squares;
}

double total_distance(const MatrixView& points, const Vector& from) {
  return squared_distances(points, from).sqrt().sum();
}

double mean_kernel(const PointCloud& a, const PointCloud& b, double squared_width) {
  double sum = 0;
  for (Index i = 0; i < a.x.rows(); ++i)
    sum += a.w[i] * (-squared_distances(b.x, a.x.row(i)) / squared_width).max(-700).exp().matrix().dot(b.w);
  return sum / a.w.sum() / b.w.sum();
}

/// The mean distance between two different draws.
double mean_spread(const Matrix& draws) {
  const Index n = draws.rows();
  double total = 0;
  if (draws.cols() == 1) {  // Each gap between neighbours lies between i draws and the n - i others.
    Vector sorted = draws;
    std::ranges::sort(sorted);
    for (Index i = 1; i < n; ++i) total += (sorted[i] - sorted[i - 1]) * static_cast<double>(i * (n - i));
  } else {
    for (Index i = 1; i < n; ++i) total += total_distance(draws.topRows(i), draws.row(i));
  }
  return 2 * total / static_cast<double>(n * (n - 1));
}

}  // namespace

Vector energy_scores(const Matrix& draws, const Matrix& x) {
  const auto mean_distance = [&](Index row) {
    return total_distance(draws, x.row(row)) / static_cast<double>(draws.rows());
  };
  const Vector scores = Vector::NullaryExpr(x.rows(), mean_distance).array() - mean_spread(draws) / 2;
  return scores.cwiseMax(0);  // One very far draw can leave a rounding error of either sign.
}

double energy_score(const Matrix& draws, const Vector& observation) {
  return energy_scores(draws, observation.transpose())[0];
}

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
