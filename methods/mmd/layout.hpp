#pragma once

#include <algorithm>

#include "core/math/gaussian_factor.hpp"

namespace driftmix {

/// One component as unconstrained values: its mean, its log deviations (one if spherical), and the rest of a Cholesky
/// factor L by rows. Its covariance is L L' plus a diagonal floor. Matrices are `d` by `d`.
struct ComponentLayout {
  Index d;
  CovarianceShape shape;

  [[nodiscard]] DRIFTMIX_PORTABLE static ComponentLayout of(Index dim, CovarianceShape wanted) {
    return {dim, dim == 1 ? CovarianceShape::diagonal : wanted};
  }
  [[nodiscard]] DRIFTMIX_PORTABLE bool full() const { return shape == CovarianceShape::full; }
  [[nodiscard]] DRIFTMIX_PORTABLE bool spherical() const { return shape == CovarianceShape::spherical; }
  [[nodiscard]] DRIFTMIX_PORTABLE Index size() const {
    return spherical() ? d + 1 : 2 * d + (full() ? d * (d - 1) / 2 : 0);
  }

  template <class Real>
  [[nodiscard]] DRIFTMIX_PORTABLE static Real deviation(Real log_deviation) {
    constexpr Real largest_log = 30;  // Its square still fits a float.
    return std::exp(log_deviation < -largest_log ? -largest_log : std::min(log_deviation, Real(largest_log)));
  }

  /// Projects a Gaussian and its floor to the shape. `covariance` is overwritten.
  template <class Real>
  DRIFTMIX_PORTABLE void pack(const Real* mean, Real* covariance, Real* floor, Real* values) const {
    Real trace = 0;
    Real highest = 0;
    if (full()) small::factor(covariance, d);
    for (Index j = 0, below = 2 * d; j < d; ++j) {
      values[j] = mean[j];
      const Real diagonal = covariance[j * d + j];
      trace += diagonal;
      highest = std::max(highest, floor[j]);
      if (!spherical()) values[d + j] = full() ? -std::log(diagonal) : std::log(diagonal) / 2;
      for (Index k = 0; k < j && full(); ++k) values[below++] = covariance[k * d + j];
    }
    if (!spherical()) return;
    values[d] = std::log(trace / static_cast<Real>(d)) / 2;
    for (Index j = 0; j < d; ++j) floor[j] = highest;
  }

  /// Writes only the entries that the shape has. `factor` holds L by rows.
  template <class Real>
  DRIFTMIX_PORTABLE void unpack(const Real* values, const Real* floor, Real* mean, Real* factor,
                                Real* covariance) const {
    for (Index j = 0, below = 2 * d; j < d; ++j) {
      mean[j] = values[j];
      Real* row = factor + j * d;
      row[j] = spherical() && j > 0 ? factor[0] : deviation(values[d + j]);
      for (Index k = 0; k < j && full(); ++k) row[k] = values[below++];
      for (Index k = full() ? 0 : j; k <= j; ++k) {
        Real sum = k == j ? floor[j] : 0;
        for (Index l = full() ? 0 : k; l <= k; ++l) sum += row[l] * factor[k * d + l];
        covariance[k * d + j] = covariance[j * d + k] = sum;
      }
    }
  }

  /// The chain rule, from the derivatives by the mean and the symmetric ones by the covariance.
  template <class Real>
  DRIFTMIX_PORTABLE void pull_back(const Real* factor, const Real* by_mean, const Real* by_covariance,
                                   Real* by_values) const {
    // The covariance is L L', so its derivative S becomes 2 S L.
    const auto by_factor = [&](Index j, Index k) {
      const Index end = full() ? d : k + 1;
      Real sum = 0;
      for (Index l = k; l < end; ++l) sum += by_covariance[j * d + l] * factor[l * d + k];
      return 2 * sum;
    };
    Real* by_log_deviations = by_values + d;
    Index next_lower_entry = 2 * d;
    if (spherical()) by_log_deviations[0] = 0;
    for (Index j = 0; j < d; ++j) {
      by_values[j] = by_mean[j];
      const Real by_log_deviation = by_factor(j, j) * factor[j * d + j];
      if (spherical()) {
        by_log_deviations[0] += by_log_deviation;  // One deviation serves every coordinate.
      } else {
        by_log_deviations[j] = by_log_deviation;
      }
      for (Index k = 0; k < j && full(); ++k) by_values[next_lower_entry++] = by_factor(j, k);
    }
  }
};

}  // namespace driftmix
