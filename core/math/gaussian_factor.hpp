#pragma once

#include "core/math/small_matrix.hpp"

namespace driftmix {

enum class CovarianceShape { full, diagonal, spherical };

/// A covariance S, as the lower triangular `root` for which `root' root` is its inverse P.
///
/// The mean of a Gaussian kernel of width sigma between two Gaussians is `height(sigma) exp(-distance / 2)`, where S is
/// the sum of their covariances and sigma^2 I, and the distance is that of their means. A row is a Gaussian without
/// spread. `Real` is a number, or a pack of them for several pairs at once.
template <class Real>
struct GaussianFactor {
  Index d;
  CovarianceShape shape;
  Real* root;  ///< `d` by `d`, column-major.

  [[nodiscard]] DRIFTMIX_PORTABLE bool full() const { return shape == CovarianceShape::full; }
  [[nodiscard]] DRIFTMIX_PORTABLE Real& at(Index j, Index k) const { return root[k * d + j]; }

  /// Factors `covariance(j, k)`, plus sigma^2 I.
  template <class Entry>
  DRIFTMIX_PORTABLE void set(Entry covariance, const Real& sigma) const {
    using std::sqrt;
    DRIFTMIX_UNROLL
    for (Index k = 0; k < d; ++k) {
      if (shape == CovarianceShape::spherical && k > 0) {
        at(k, k) = root[0];
        continue;
      }
      const Real variance = covariance(k, k) + sigma * sigma;
      at(k, k) = full() ? variance : Real(1) / sqrt(variance);
      DRIFTMIX_UNROLL
      for (Index j = k + 1; j < d && full(); ++j) at(j, k) = covariance(j, k);
    }
    if (full()) small::invert_factor(root, d);
  }

  /// sigma^d / sqrt(det S)
  [[nodiscard]] DRIFTMIX_PORTABLE Real height(const Real& sigma) const {
    Real product(1);
    DRIFTMIX_UNROLL
    for (Index j = 0; j < d; ++j) product *= sigma * at(j, j);
    return product;
  }

  /// The squared Mahalanobis length of `offset`, which is whitened in place.
  DRIFTMIX_PORTABLE Real distance(Real* offset) const {
    Real square(0);
    DRIFTMIX_UNROLL
    for (Index j = d - 1; j >= 0; --j) {
      Real z = at(j, j) * offset[j];
      DRIFTMIX_UNROLL
      for (Index k = 0; k < j && full(); ++k) z += at(j, k) * offset[k];
      offset[j] = z;
      square += z * z;
    }
    return square;
  }

  /// P(j, k), for k <= j.
  [[nodiscard]] DRIFTMIX_PORTABLE Real precision(Index j, Index k) const {
    Real sum = at(j, j) * at(j, k);
    DRIFTMIX_UNROLL
    for (Index i = j + 1; i < d && full(); ++i) sum += at(i, j) * at(i, k);
    return sum;
  }

  /// The derivatives of a kernel mean of size `value`, after `distance(offset)`: `by_mean(j, slope)` for the mean that
  /// the offset leads from, and `by_covariance(j, k, slope)` for k <= j.
  template <class ByMean, class ByCovariance>
  DRIFTMIX_PORTABLE void differentiate(const Real& value, Real* offset, ByMean by_mean,
                                       ByCovariance by_covariance) const {
    const Real half = value * Real(0.5);
    DRIFTMIX_UNROLL
    for (Index j = 0; j < d; ++j) {
      Real pull = at(j, j) * offset[j];
      DRIFTMIX_UNROLL
      for (Index i = j + 1; i < d && full(); ++i) pull += at(i, j) * offset[i];
      offset[j] = pull;
      by_mean(j, value * pull);
      DRIFTMIX_UNROLL
      for (Index k = full() ? 0 : j; k <= j; ++k) by_covariance(j, k, half * (pull * offset[k] - precision(j, k)));
    }
  }

  /// The same for a sum of kernels of total `mass`, from the kernel-weighted moments of their offsets: `P first` and
  /// `(P second P - mass P) / 2`. `second` is given by its lower triangle, and `work` holds d (d + 2).
  template <class ByMean, class ByCovariance>
  DRIFTMIX_PORTABLE void differentiate_sum(const Real& mass, const Real* first, Real* second, Real* work,
                                           ByMean by_mean, ByCovariance by_covariance) const {
    if (!full()) {
      DRIFTMIX_UNROLL
      for (Index j = 0; j < d; ++j) {
        const Real p = precision(j, j);
        by_mean(j, p * first[j]);
        by_covariance(j, j, p * (p * second[j * d + j] - mass) * Real(0.5));
      }
      return;
    }
    Real* p = work + 2 * d;
    DRIFTMIX_UNROLL
    for (Index k = 0; k < d; ++k) {
      DRIFTMIX_UNROLL
      for (Index j = k; j < d; ++j) {
        p[k * d + j] = p[j * d + k] = precision(j, k);
        second[j * d + k] = second[k * d + j];
      }
    }
    multiply(p, first, 0, work);
    DRIFTMIX_UNROLL
    for (Index j = 0; j < d; ++j) by_mean(j, work[j]);
    DRIFTMIX_UNROLL
    for (Index k = 0; k < d; ++k) {
      multiply(second, p + k * d, 0, work);
      multiply(p, work, k, work + d);
      DRIFTMIX_UNROLL
      for (Index j = k; j < d; ++j) by_covariance(j, k, (work[d + j] - mass * p[k * d + j]) * Real(0.5));
    }
  }

 private:
  /// y = a x, from row `first` on.
  DRIFTMIX_PORTABLE void multiply(const Real* a, const Real* x, Index first, Real* __restrict__ y) const {
    DRIFTMIX_UNROLL
    for (Index j = first; j < d; ++j) y[j] = d % 2 == 1 ? a[j] * x[0] : Real(0);
    DRIFTMIX_UNROLL
    for (Index k = d % 2; k < d; k += 2) {
      DRIFTMIX_UNROLL
      for (Index j = first; j < d; ++j) y[j] += a[k * d + j] * x[k] + a[(k + 1) * d + j] * x[k + 1];
    }
  }
};

}  // namespace driftmix
