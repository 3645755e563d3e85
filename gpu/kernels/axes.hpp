#pragma once

#include "gpu/kernels/block.hpp"

namespace driftmix::gpu {

/// A symmetric matrix of order `d`, with its columns packed.
using Square = double[most_dims * most_dims];

/// `spectrum` for one thread, by Jacobi's rotations.
struct Axes {
  double values[most_dims];  ///< Ascending.
  Square vectors;

  /// `a` is overwritten.
  [[gnu::noinline]] DRIFTMIX_PORTABLE void set(double* a, Index d) {
    for (Index e = 0; e < d * d; ++e) vectors[e] = e % (d + 1) == 0 ? 1 : 0;
    bool turned = true;
    for (int sweep = 0; sweep < 30 && turned; ++sweep) {
      turned = false;
      for (Index p = 0; p < d; ++p) {
        for (Index q = p + 1; q < d; ++q) turned = clear(a, d, p, q) || turned;
      }
    }
    for (Index j = 0; j < d; ++j) values[j] = a[j * d + j];
    for (Index sorted = 1; sorted < d; ++sorted) {
      for (Index j = sorted; j > 0 && values[j] < values[j - 1]; --j) {
        exchange(values[j], values[j - 1]);
        for (Index i = 0; i < d; ++i) exchange(vectors[j * d + i], vectors[(j - 1) * d + i]);
      }
    }
  }

 private:
  /// Turns axes `p` and `q` to clear the entry between them, unless it is already negligible.
  DRIFTMIX_PORTABLE bool clear(double* a, Index d, Index p, Index q) {
    const double entry = a[p * d + q];
    if (!(std::abs(entry) > 1e-15 * (std::abs(a[p * d + p]) + std::abs(a[q * d + q])))) return false;
    const double cotangent = (a[q * d + q] - a[p * d + p]) / (2 * entry);  // Of twice the angle.
    const double tangent = (cotangent < 0 ? -1 : 1) / (std::abs(cotangent) + std::sqrt(1 + cotangent * cotangent));
    const double cosine = 1 / std::sqrt(1 + tangent * tangent);
    const auto turn = [&](double& x, double& y) {
      const double old = x;
      x = cosine * (old - tangent * y);
      y = cosine * (y + tangent * old);
    };
    for (Index j = 0; j < d; ++j) turn(a[p * d + j], a[q * d + j]);
    for (Index j = 0; j < d; ++j) turn(a[j * d + p], a[j * d + q]);
    for (Index j = 0; j < d; ++j) turn(vectors[p * d + j], vectors[q * d + j]);
    return true;
  }
};

}  // namespace driftmix::gpu
