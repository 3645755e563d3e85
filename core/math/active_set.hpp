#pragma once

#include <algorithm>

#include "core/math/small_matrix.hpp"

namespace driftmix {

/// Minimises `w' h w - 2 w' c` over the simplex of `k` weights, by a primal active-set method.
struct ActiveSet {
  Index k;
  const double* h;
  const double* c;
  double* work;  ///< `work_size(k)` values.
  Index* free;   ///< Room for `k` indices.

  [[nodiscard]] DRIFTMIX_PORTABLE static Index work_size(Index k) { return k * (k + 3); }

  /// Moves `w` from any point of the simplex to the minimum.
  DRIFTMIX_PORTABLE void solve(double* w) const {
    double scale = 1e-300;
    Index size = 0;
    for (Index s = 0; s < k; ++s) {
      scale = std::max(scale, std::max(h[s * k + s], std::abs(c[s])));
      if (w[s] > 0) free[size++] = s;
    }
    // Every move lowers the objective, so the bound only ends cycles that rounding could cause.
    for (Index move = 0; move < 20 * k + 20; ++move) {
      if (const Index blocking = approach(minimise_on_face(size, scale), size, w); blocking >= 0) {
        w[free[blocking]] = 0;
        free[blocking] = free[--size];
        continue;
      }
      const Index entering = steepest(size, w, -1e-12 * scale);
      if (entering < 0) break;
      free[size++] = entering;
    }
    double total = 0;
    for (Index s = 0; s < k; ++s) total += w[s];
    for (Index s = 0; s < k; ++s) w[s] /= total;
  }

 private:
  /// The minimiser over the plane where the free weights sum to one and the others are zero.
  [[nodiscard]] DRIFTMIX_PORTABLE const double* minimise_on_face(Index size, double scale) const {
    double* sides = work;
    double* face = work + 3 * size;
    const double unit = 1 / scale;
    for (Index a = 0; a < size; ++a) {
      // Adding one is constant on the plane, and makes the face regular where only `h` is singular.
      for (Index b = a; b < size; ++b) face[a * size + b] = h[free[a] * k + free[b]] * unit + 1;
      face[a * size + a] += 1e-13;  // Lets duplicate components share their weight.
      sides[a] = c[free[a]] * unit;
      sides[size + a] = 1;
    }
    small::solve(face, size, sides, 2, work + 2 * size);
    double lacking = 1;
    double response = 0;
    for (Index a = 0; a < size; ++a) {
      lacking -= sides[a];
      response += sides[size + a];
    }
    for (Index a = 0; a < size; ++a) sides[a] += sides[size + a] * (lacking / response);
    return sides;
  }

  /// Moves towards `target` until a weight reaches zero. Returns that one's place among the free ones, or -1.
  DRIFTMIX_PORTABLE Index approach(const double* target, Index size, double* w) const {
    double reach = 1;
    Index blocking = -1;
    for (Index a = 0; a < size; ++a) {
      const double now = w[free[a]];
      if (target[a] < 0 && now / (now - target[a]) < reach) {
        reach = now / (now - target[a]);
        blocking = a;
      }
    }
    for (Index a = 0; a < size; ++a) w[free[a]] = std::max(0.0, (1 - reach) * w[free[a]] + reach * target[a]);
    return blocking;
  }

  /// The bound weight along which the objective falls fastest, or -1 if no slope is below `least`.
  DRIFTMIX_PORTABLE Index steepest(Index size, const double* w, double least) const {
    double* slope = work;
    for (Index s = 0; s < k; ++s) slope[s] = -c[s];
    for (Index a = 0; a < size; ++a) {
      for (Index s = 0; s < k; ++s) slope[s] += h[free[a] * k + s] * w[free[a]];
    }
    double level = 0;
    for (Index a = 0; a < size; ++a) level += slope[free[a]] * w[free[a]];
    for (Index a = 0; a < size; ++a) slope[free[a]] = level;
    Index best = 0;
    for (Index s = 1; s < k; ++s) best = slope[s] < slope[best] ? s : best;
    return slope[best] - level < least ? best : -1;
  }
};

}  // namespace driftmix
