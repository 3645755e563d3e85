#pragma once

#include "gpu/kernels/mixture.hpp"

namespace driftmix::gpu {

/// One thread's part of the MMD: the terms of component `s` at one time. See `Discrepancy`.
class MmdTerms {
 public:
  DRIFTMIX_PORTABLE MmdTerms(const Mixture<Real>& mixture, Index s, Real sigma)
      : mixture_(mixture), s_(s), sigma_(sigma) {}

  /// I[s, r]
  DRIFTMIX_PORTABLE Real overlap(Index r) {
    const Index d = mixture_.d;
    const Real* own = mixture_.covariance(s_);
    const Real* other = mixture_.covariance(r);
    factor().set([&](Index j, Index k) { return own[k * d + j] + other[k * d + j]; }, sigma_);
    return factor().height(sigma_) * kernel(mixture_.mean(r));
  }

  /// J[s], for `n` rows. It calls `visit(row, term)` on each.
  template <class Visit>
  DRIFTMIX_PORTABLE Real cross(const Real* x, Index n, Visit visit) {
    const Index d = mixture_.d;
    factor().set([&](Index j, Index k) { return mixture_.covariance(s_)[k * d + j]; }, sigma_);
    const Real scale = factor().height(sigma_) / static_cast<Real>(n);
    Real mass = 0;
    for (const Real* row = x; row < x + n * d; row += d) {
      const Real value = scale * kernel(row);
      mass += value;
      visit(row, value);
    }
    return mass;
  }

  /// Writes `scale` times the derivatives of MMD^2 by the component's mean and covariance.
  DRIFTMIX_PORTABLE void differentiate(const Real* x, Index n, Real scale, Real* by_mean, Real* by_covariance) {
    const Index d = mixture_.d;
    const bool full = factor().full();
    const Real* mean = mixture_.mean(s_);
    const Real size = 2 * scale * mixture_.weight(s_);
    Real first[most_dims] = {};
    Real second[most_dims * most_dims];
    Real work[most_dims * (most_dims + 2)];
    for (Index entry = 0; entry < d * d; ++entry) second[entry] = 0;
    const Real mass = cross(x, n, [&](const Real* row, Real value) {
      for (Index j = 0; j < d; ++j) {
        const Real weighted = value * (work[j] = row[j] - mean[j]);
        first[j] += weighted;
        for (Index k = full ? 0 : j; k <= j; ++k) second[k * d + j] += weighted * work[k];
      }
    });
    factor().differentiate_sum(
        mass, first, second, work, [&](Index j, Real slope) { mean_slope_[j] = -slope; },
        [&](Index j, Index k, Real slope) { by_covariance[k * d + j] = -size * slope; });
    // Both orders of a pair have the same derivative by `s`, and its own pair has `s` on both sides: hence one factor.
    for (Index r = 0; r < mixture_.groups; ++r) {
      if (mixture_.weight(r) == 0) continue;
      const Real value = mixture_.weight(r) * overlap(r);
      factor().differentiate(
          value, offset_, [&](Index j, Real slope) { mean_slope_[j] += slope; },
          [&](Index j, Index k, Real slope) { by_covariance[k * d + j] += size * slope; });
    }
    for (Index j = 0; j < d; ++j) by_mean[j] = size * mean_slope_[j];
  }

 private:
  DRIFTMIX_PORTABLE GaussianFactor<Real> factor() { return {mixture_.d, mixture_.shape, root_}; }
  DRIFTMIX_PORTABLE Real kernel(const Real* point) {
    return std::exp(-distance(factor(), mixture_.mean(s_), point, offset_) / 2);
  }

  Mixture<Real> mixture_;
  Index s_;
  Real sigma_;
  Real root_[most_dims * most_dims];
  Real offset_[most_dims];
  Real mean_slope_[most_dims];
};

}  // namespace driftmix::gpu
