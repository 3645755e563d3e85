#include "core/math/energy.hpp"

#include <algorithm>

#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

/// For each row of `from`, the weighted sum of its distances from `points`.
Vector total_distances(const MatrixView& from, const MatrixView& points, const VectorView& weights) {
  Vector squares(points.rows());
  return Vector::NullaryExpr(from.rows(), [&](Index i) {
    simd::squared_distances(points, Vector(from.row(i)).data(), squares.data());
    return squares.cwiseSqrt().dot(weights);
  });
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
    const Vector ones = Vector::Ones(n);
    for (Index i = 1; i < n; ++i) total += total_distances(draws.middleRows(i, 1), draws.topRows(i), ones.head(i))[0];
  }
  return 2 * total / static_cast<double>(n * (n - 1));
}

}  // namespace

double mean_distance(const PointCloud& a, const PointCloud& b) {
  return total_distances(a.x, b.x, b.w).dot(a.w) / a.w.sum() / b.w.sum();
}

double energy_distance(const PointCloud& a, const PointCloud& b) {
  return std::max(2 * mean_distance(a, b) - mean_distance(a, a) - mean_distance(b, b), 0.0);
}

double unbiased_energy_distance(const Matrix& a, const Matrix& b) {
  const auto pairs = [](Index n) { return static_cast<double>(n * (n - 1)) / 2; };
  Matrix both(a.rows() + b.rows(), a.cols());
  both << a, b;
  const double within_a = mean_spread(a);
  const double within_b = mean_spread(b);
  const double across =
      mean_spread(both) * pairs(both.rows()) - within_a * pairs(a.rows()) - within_b * pairs(b.rows());
  return 2 * across / static_cast<double>(a.rows() * b.rows()) - within_a - within_b;
}

Vector energy_scores(const Matrix& draws, const Matrix& x) {
  const Vector means = total_distances(x, draws, Vector::Ones(draws.rows())) / static_cast<double>(draws.rows());
  return (means.array() - mean_spread(draws) / 2)
      .max(0);  // One very far draw can leave a rounding error of either sign.
}

}  // namespace driftmix
