#include "core/math/distances.hpp"

#include <algorithm>
#include <limits>

#include "core/base/parallel.hpp"
#include "core/math/order.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

/// Greedy k-means++: each seed is the best of a few draws. One centre per column.
Matrix seed_centres(const MatrixView& x, const VectorView& w, Index k, Rng& rng) {
  Matrix centres(x.cols(), k);
  Vector nearest = Vector::Constant(x.rows(), std::numeric_limits<double>::max());
  Vector distance(x.rows());
  Vector best(x.rows());
  for (Index s = 0; s < k; ++s) {
    const Vector odds = running_sum(s == 0 ? Vector(w) : Vector(w.cwiseProduct(nearest)));
    if (odds[odds.size() - 1] <= 0) return centres.leftCols(s);
    double least = HUGE_VAL;
    for (int draw = 0; draw < KMeansRule::draws; ++draw) {
      const Vector centre = x.row(rng.pick(odds));
      simd::squared_distances(x, centre.data(), distance.data());
      distance = distance.cwiseMin(nearest);
      const double inertia = w.dot(distance);
      if (draw > 0 && inertia >= least) continue;
      least = inertia;
      best.swap(distance);
      centres.col(s) = centre;
    }
    nearest.swap(best);
  }
  return centres;
}

/// Neighbouring rows tend to share a label, so they add to different sums and need not wait for each other.
template <class Term>
Vector sums_by_label(const Indices& labels, Index clusters, Term term) {
  constexpr Index ways = 4;
  Matrix sums = Matrix::Zero(ways, clusters);
  for (Index i = 0; i < count(labels); ++i) sums.data()[ways * labels[i] + i % ways] += term(i);
  return sums.colwise().sum();
}

/// The median distance between ascending values. A search narrows it down by counting pairs, until few enough are left
/// to list.
double median_gap(const Vector& sorted) {
  const Index n = sorted.size();
  const Index all = n * (n - 1) / 2;
  const auto pairs_within = [&](double reach) {
    Index pairs = 0;
    for (Index i = 0, j = 0; i < n; pairs += i++ - j) {
      while (sorted[i] - sorted[j] > reach) ++j;
    }
    return pairs;
  };
  struct Reach {
    double length;
    Index pairs;
  };
  Reach low{-1, 0};
  Reach high{sorted[n - 1] - sorted[0], all};
  double guess = (sorted[3 * (n - 1) / 4] - sorted[(n - 1) / 4]) * 0.7;  // Right for a Gaussian.
  for (int round = 0; high.pairs - low.pairs > 4 * n && round < 30; ++round) {
    const Reach tried{guess, pairs_within(guess)};
    if (tried.pairs <= (all - 1) / 2) low = tried;
    if (tried.pairs > all / 2) high = tried;
    // It aims a little beyond the middle, on the side that is further from it, and bisects when that is slow.
    const Index aim = all / 2 + (high.pairs + low.pairs > all ? n : -n);
    const double share = static_cast<double>(aim - low.pairs) / static_cast<double>(high.pairs - low.pairs);
    const double proportional = guess * static_cast<double>(aim) / static_cast<double>(tried.pairs + 1);
    guess = round == 0 ? proportional : std::lerp(std::max(low.length, 0.0), high.length, round < 5 ? share : 0.5);
  }
  std::vector<double> gaps;
  for (Index i = 0, first = 0; i < n; ++i) {
    while (sorted[i] - sorted[first] > high.length) ++first;
    for (Index j = first; j < i && sorted[i] - sorted[j] > low.length; ++j) gaps.push_back(sorted[i] - sorted[j]);
  }
  RankedValues ranked(gaps);
  return quantile_from_order(all, 0.5, [&](Index rank) { return ranked(rank - low.pairs); });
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
  RankedValues ranked({middle.data(), middle.data() + kept});
  return quantile_from_order(size, 0.5, [&](Index rank) { return std::sqrt(ranked(rank - below)); });
}

}  // namespace

double median_distance(const MatrixView& x, const VectorView& w) {
  constexpr Index exact_rows = exact_median_rows;
  const Index n = x.rows();
  if (n < 2) return 0;
  const bool exact = n <= exact_rows && w.minCoeff() == w.maxCoeff();
  if (exact && x.cols() == 1) {
    Vector sorted = x.col(0);
    sort_ascending({sorted.data(), sorted.data() + n});
    return median_gap(sorted);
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
  Vector mass(centres.cols());
  double previous = std::numeric_limits<double>::infinity();
  for (int round = 0; round < KMeansRule::rounds; ++round) {
    throw_if_cancelled();
    simd::nearest_centres(x, centres, nearest.data(), labels.data());
    mass = sums_by_label(labels, centres.cols(), [&](Index i) { return w[i]; });
    for (Index j = 0; j < x.cols(); ++j) {
      const Vector sums = sums_by_label(labels, centres.cols(), [&](Index i) { return w[i] * x(i, j); });
      centres.row(j) = (mass.array() > 0).select(sums.cwiseQuotient(mass), centres.row(j).transpose());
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
