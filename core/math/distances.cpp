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

/// The distance with `rank` others below it, among the pairs of ascending values. Bisection narrows it down by counting
/// pairs, until few enough are left to list.
double ordered_gap(const Vector& sorted, Index rank) {
  const Index n = sorted.size();
  const auto pairs_within = [&](double reach) {
    Index pairs = 0;
    for (Index i = 0, j = 0; i < n; pairs += i++ - j) {
      while (sorted[i] - sorted[j] > reach) ++j;
    }
    return pairs;
  };
  double low = 0;
  double high = sorted[n - 1] - sorted[0];
  Index up_to_low = pairs_within(low);
  if (up_to_low > rank) return 0;
  for (Index up_to_high = n * (n - 1) / 2; up_to_high - up_to_low > n;) {
    const double middle = (low + high) / 2;
    if (middle <= low || middle >= high) return high;
    const Index pairs = pairs_within(middle);
    (pairs > rank ? high : low) = middle;
    (pairs > rank ? up_to_high : up_to_low) = pairs;
  }
  std::vector<double> gaps;
  for (Index i = 0, first = 0; i < n; ++i) {
    while (sorted[i] - sorted[first] > high) ++first;
    for (Index j = first; sorted[i] - sorted[j] > low; ++j) gaps.push_back(sorted[i] - sorted[j]);
  }
  std::nth_element(gaps.begin(), gaps.begin() + (rank - up_to_low), gaps.end());
  return gaps[rank - up_to_low];
}

/// The median of the square roots. Two order statistics of a sample bracket it, so that few values need ordering.
double median_root(const Vector& squares) {
  constexpr Index sampled = 1024;
  constexpr double margin = 0.06;  // Nearly four standard errors.
  const Index size = squares.size();
  if (size < 4 * sampled) return sample_quantile(squares.cwiseSqrt(), 0.5);
  const Vector sample = Vector::NullaryExpr(sampled, [&](Index i) { return squares[i * size / sampled]; });
  const double low = sample_quantile(sample, 0.5 - margin);
  const double high = sample_quantile(sample, 0.5 + margin);
  Vector middle(size);
  Index below = 0;
  Index kept = 0;
  for (const double square : squares) {
    middle[kept] = square;
    below += static_cast<Index>(square < low);
    kept += static_cast<Index>(square >= low) * static_cast<Index>(square <= high);
  }
  if (below > (size - 1) / 2 || below + kept <= size / 2) return sample_quantile(squares.cwiseSqrt(), 0.5);
  return quantile_from_order(size, 0.5, [&](Index rank) {
    std::nth_element(middle.begin(), middle.begin() + (rank - below), middle.begin() + kept);
    return std::sqrt(middle[rank - below]);
  });
}

}  // namespace

double median_distance(const MatrixView& x, const VectorView& w) {
  constexpr Index exact_rows = exact_median_rows;
  const Index n = x.rows();
  if (n < 2) return 0;
  const bool exact = n <= exact_rows && w.minCoeff() == w.maxCoeff();
  if (exact && x.cols() == 1) {
    Vector sorted = x.col(0);
    std::sort(sorted.begin(), sorted.end());
    return quantile_from_order(n * (n - 1) / 2, 0.5, [&](Index rank) { return ordered_gap(sorted, rank); });
  }
  Vector squares;
  if (exact) {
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
    drawn = drawn(rng.permutation(drawn.rows()), Eigen::indexing::all).eval();
    for (Index i = 0; i < drawn.rows(); ++i) {
      row = drawn.row(i);
      const Index first = i + partners < drawn.rows() ? i + 1 : 0;
      simd::squared_distances(drawn.middleRows(first, partners), row.data(), &squares[i * partners]);
    }
  }
  return median_root(squares);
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
