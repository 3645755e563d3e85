#pragma once

#include <algorithm>

#include "core/math/gaussian_factor.hpp"

// The rules of step 1, for both the CPU and the GPU.
namespace driftmix::mmd {

inline constexpr int round_steps = 10;  ///< Adam steps between two rounds of QPs.

/// What the clusters' mean variance gains when they are so small that they show no spread.
[[nodiscard]] DRIFTMIX_PORTABLE inline double unseen_variance(Index clusters, Index rows) {
  constexpr double half_a_spread_squared = 0.25;
  return 2 * clusters > rows ? half_a_spread_squared : 0;
}

/// Shrinks a cluster's covariance towards the `pooled` variances by the weight of ten rows, so that it is regular.
template <class Real>
DRIFTMIX_PORTABLE void shrink_cluster(Real* covariance, Index d, Index members, const Real* pooled) {
  constexpr Real prior_rows = 10;
  const Real share = prior_rows / (prior_rows + static_cast<Real>(members));
  for (Index entry = 0; entry < d * d; ++entry) covariance[entry] *= 1 - share;
  for (Index j = 0; j < d; ++j) covariance[j * d + j] = (covariance[j * d + j] + share * pooled[j]) * Real(1 + 1e-9);
}

/// No component may shrink below a share of its starting conditional variances, nor below the data's resolution.
template <class Real>
DRIFTMIX_PORTABLE void set_floor(const Real* covariance, Index d, Real least_share, const Real* variance_floor,
                                 Real* work, Real* floor) {
  const GaussianFactor<Real> factor{d, CovarianceShape::full, work};
  factor.set([&](Index j, Index k) { return covariance[k * d + j]; }, 0);
  for (Index j = 0; j < d; ++j) floor[j] = std::max(least_share / factor.precision(j, j), variance_floor[j]);
}

/// Adds `ridge(s)`, in units of the mean of the diagonal.
template <class Ridge>
DRIFTMIX_PORTABLE void add_ridge(double* overlaps, Index k, Ridge ridge) {
  double trace = 0;
  for (Index s = 0; s < k; ++s) trace += overlaps[s * k + s];
  for (Index s = 0; s < k; ++s) overlaps[s * k + s] += trace / static_cast<double>(k) * ridge(s);
}

/// The first QP starts with all weight on the component nearest the sample.
DRIFTMIX_PORTABLE inline void first_weights(const double* cross, Index k, double* weights) {
  Index nearest = 0;
  for (Index s = 0; s < k; ++s) nearest = cross[s] > cross[nearest] ? s : nearest;
  for (Index s = 0; s < k; ++s) weights[s] = s == nearest ? 1 : 0;
}

/// How much a snapshot counts: its rows over the mean number, against the size of its own terms.
[[nodiscard]] DRIFTMIX_PORTABLE inline double importance(double relative_rows, const double* overlaps,
                                                         const double* weights, Index k) {
  double size = 0;
  for (Index entry = 0; entry < k * k; ++entry) size += weights[entry / k] * overlaps[entry] * weights[entry % k];
  return relative_rows / std::max(size, 1e-250);
}

/// Makes the loss a mean over the times. Unless it is `balanced`, they all count the same.
DRIFTMIX_PORTABLE inline void average_importance(double* importance, Index times, bool balanced) {
  double total = 0;
  for (Index i = 0; i < times; ++i) total += 1 / importance[i];
  for (Index i = 0; i < times; ++i) importance[i] = balanced ? importance[i] / static_cast<double>(times) : 1 / total;
}

}  // namespace driftmix::mmd
