#pragma once

#include <cmath>

#include "core/base/portable.hpp"

// Factorisations in place, for hot loops that take millions of tiny matrices. Each matrix is `d` by `d` and
// column-major, and only its lower triangle is used.
namespace driftmix::small {

/// Leaves the Cholesky factor, with the reciprocal of its diagonal. `pivot(value, j)` may raise a pivot.
template <class Real, class Pivot>
DRIFTMIX_PORTABLE void factor(Real* a, Index d, Pivot pivot) {
  using std::sqrt;
  DRIFTMIX_UNROLL
  for (Index j = 0; j < d; ++j) {
    Real* column = a + j * d;
    DRIFTMIX_UNROLL
    for (Index k = 0; k < j; ++k) {
      const Real multiple = a[k * d + j];
      DRIFTMIX_UNROLL
      for (Index i = j; i < d; ++i) column[i] -= a[k * d + i] * multiple;
    }
    const Real reciprocal = column[j] = Real(1) / sqrt(pivot(column[j], j));
    DRIFTMIX_UNROLL
    for (Index i = j + 1; i < d; ++i) column[i] *= reciprocal;
  }
}

/// A matrix that is not positive definite gets NaN or infinity on its diagonal.
template <class Real>
DRIFTMIX_PORTABLE void factor(Real* a, Index d) {
  factor(a, d, [](const Real& value, Index) { return value; });
}

/// Leaves the inverse of the Cholesky factor.
template <class Real>
DRIFTMIX_PORTABLE void invert_factor(Real* a, Index d) {
  factor(a, d);
  DRIFTMIX_UNROLL
  for (Index j = d - 2; j >= 0; --j) {
    Real* column = a + j * d;
    const Real scale = Real(0) - column[j];
    DRIFTMIX_UNROLL
    for (Index k = d - 1; k > j; --k) {
      const Real multiple = column[k] * scale;
      column[k] = a[k * d + k] * multiple;
      DRIFTMIX_UNROLL
      for (Index i = k + 1; i < d; ++i) column[i] += a[k * d + i] * multiple;
    }
  }
}

/// Solves `a x = b` for `sides` columns of `b`, in place of both. `a` may be singular up to rounding; `work` holds `d`.
DRIFTMIX_PORTABLE inline void solve(double* a, Index d, double* b, Index sides, double* work) {
  for (Index j = 0; j < d; ++j) work[j] = a[j * d + j];
  // A column that the earlier ones explain is left out, as an infinite pivot zeroes it.
  factor(a, d, [work](double value, Index j) { return value > 1e-15 * work[j] ? value : HUGE_VAL; });
  for (double* x = b; x < b + sides * d; x += d) {
    for (Index j = 0; j < d; ++j) {
      const double known = x[j] *= a[j * d + j];
      for (Index i = j + 1; i < d; ++i) x[i] -= a[j * d + i] * known;
    }
    for (Index j = d - 1; j >= 0; --j) {
      double rest = x[j];
      for (Index i = j + 1; i < d; ++i) rest -= a[j * d + i] * x[i];
      x[j] = rest * a[j * d + j];
    }
  }
}

}  // namespace driftmix::small
