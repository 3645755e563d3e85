#include "core/math/distances.hpp"

#include <algorithm>
#include <limits>

#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

/// Greedy k-means++: each seed is the best of a few draws. One centre per column.
Matrix seed_centres(const MatrixView& x, const VectorView& w, Index k, Rng& rng) {
  Matrix centres(x.cols(), k);
  Vector nearest = Vector::Constant(x.rows(), std::numeric_limits<double>::max());
  Vector distance(x.rows());
  for (Index s = 0; s < k; ++s) {
    const Vector odds = running_sum(s == 0 ? Vector(w) : Vector(w.cwiseProduct(nearest)));
    if (odds[odds.size() - 1] <= 0) return centres.leftCols(s);
    Vector best;
    for (int draw = 0; draw < KMeansRule::draws; ++draw) {
      const Vector centre = x.row(rng.pick(odds));
      simd::squared_distances(x, centre.data(), distance.data());
      distance = distance.cwiseMin(nearest);
      if (draw > 0 && w.dot(distance) >= w.dot(best)) continue;
      best = distance;
      centres.col(s) = centre;
    }
    nearest = best;
  }
  return centres;
}

}  // namespace

double median_distance(const MatrixView& x, const VectorView& w) {
  constexpr Index exact_rows = exact_median_rows;
  const Index n = x.rows();
  if (n < 2) return 0;
  Vector squares;
  if (n <= exact_rows && w.minCoeff() == w.maxCoeff()) {
    squares.resize(n * (n - 1) / 2);
    Vector row(x.cols());
    for (Index i = 1; i < n; ++i) {
      row = x.row(i);
      simd::squared_distances(x.topRows(i), row.data(), &squares[i * (i - 1) / 2]);
    }
  } else {
    Rng rng(0, "median distance");
    const Vector odds = running_sum(w);
    Matrix drawn(2 * exact_rows, x.cols());
    constexpr Index partners = 32;
    squares.resize(drawn.rows() * partners);
    Vector row(x.cols());
    // Systematic draws cover the rows more evenly than independent ones.
    for (Index i = 0; i < drawn.rows(); ++i) {
      const double target = (static_cast<double>(i) + rng.uniform()) / static_cast<double>(drawn.rows()) * odds[n - 1];
      drawn.row(i) = x.row(std::upper_bound(odds.begin(), odds.end() - 1, target) - odds.begin());
    }
    drawn = drawn(rng.permutation(drawn.rows()), Eigen::all).eval();
    for (Index i = 0; i < drawn.rows(); ++i) {
      row = drawn.row(i);
      const Index first = i + partners < drawn.rows() ? i + 1 : 0;
      simd::squared_distances(drawn.middleRows(first, partners), row.data(), &squares[i * partners]);
    }
  }
  return sample_quantile(squares.cwiseSqrt(), 0.5);
}

Indices k_means(const MatrixView& x, const VectorView& w, Index k, Rng& rng) {
  Matrix centres = seed_centres(x, w, k, rng);
  Indices labels(x.rows(), 0);
  Vector nearest(x.rows());
  Vector distance(x.rows());
  Vector mass(centres.cols());
  double previous = std::numeric_limits<double>::infinity();
  for (int round = 0; round < KMeansRule::rounds; ++round) {
    throw_if_cancelled();
    nearest.setConstant(std::numeric_limits<double>::infinity());
    for (Index s = 0; s < centres.cols(); ++s) {
      simd::squared_distances(x, &centres(0, s), distance.data());
      simd::keep_smaller(distance.data(), s, x.rows(), nearest.data(), labels.data());
    }
    Matrix sums = Matrix::Zero(x.cols(), centres.cols());
    mass.setZero();
    for (Index i = 0; i < x.rows(); ++i) {
      for (Index j = 0; j < x.cols(); ++j) sums(j, labels[i]) += w[i] * x(i, j);
      mass[labels[i]] += w[i];
    }
    for (Index s = 0; s < centres.cols(); ++s) {
      if (mass[s] > 0) centres.col(s) = sums.col(s) / mass[s];
    }
    const double inertia = w.dot(nearest);
    if (KMeansRule::settled(inertia, previous)) break;
    previous = inertia;
  }
  const Vector rank = running_sum((mass.array() > 0).cast<double>());
  for (Index& label : labels) label = static_cast<Index>(rank[label]) - 1;
  return labels;
}

}  // namespace driftmix
