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

  // The rest goes by the rows of L, which a GPU gives to different threads. `factor` holds L by rows, and only the
  // entries that the shape has are written.

  template <class Real, class Int>
  DRIFTMIX_PORTABLE void unpack_row(Int j, const Real* values, Real* mean, Real* factor) const {
    const auto n = static_cast<Int>(d);
    mean[j] = values[j];
    factor[j * n + j] = deviation(values[spherical() ? n : n + j]);
    for (Int k = 0; k < j && full(); ++k) factor[j * n + k] = values[below_diagonal(j) + k];
  }

  /// Sets row `j` up to the diagonal, and its mirror image, once the rows up to it are unpacked.
  template <class Real, class Int>
  DRIFTMIX_PORTABLE void covariance_row(Int j, const Real* factor, const Real* floor, Real* covariance) const {
    const auto n = static_cast<Int>(d);
    for (Int k = full() ? 0 : j; k <= j; ++k) {
      Real sum = k == j ? floor[j] : 0;
      for (Int l = full() ? 0 : k; l <= k; ++l) sum += factor[j * n + l] * factor[k * n + l];
      covariance[k * n + j] = covariance[j * n + k] = sum;
    }
  }

  /// The chain rule, from the derivatives by the mean and the symmetric ones by the covariance.
  template <class Real, class Int>
  DRIFTMIX_PORTABLE void pull_back_row(Int j, const Real* factor, const Real* by_mean, const Real* by_covariance,
                                       Real* by_values) const {
    const auto n = static_cast<Int>(d);
    // The covariance is L L', so its derivative S becomes 2 S L.
    const auto by_factor = [&](Int row, Int k) {
      const Int end = full() ? n : k + 1;
      Real sum = 0;
      for (Int l = k; l < end; ++l) sum += by_covariance[row * n + l] * factor[l * n + k];
      return 2 * sum;
    };
    const auto by_log_deviation = [&](Int row) { return by_factor(row, row) * factor[row * n + row]; };
    by_values[j] = by_mean[j];
    if (!spherical()) {
      by_values[n + j] = by_log_deviation(j);
    } else if (j == 0) {  // One deviation serves every coordinate.
      Real sum = 0;
      for (Int row = 0; row < n; ++row) sum += by_log_deviation(row);
      by_values[n] = sum;
    }
    for (Int k = 0; k < j && full(); ++k) by_values[below_diagonal(j) + k] = by_factor(j, k);
  }

 private:
  /// Where the entries of row `j` to the left of the diagonal begin among the values.
  template <class Int>
  [[nodiscard]] DRIFTMIX_PORTABLE Int below_diagonal(Int j) const {
    return 2 * static_cast<Int>(d) + j * (j - 1) / 2;
  }
};

}  // namespace driftmix
