#include "core/math/simplex_qp.hpp"

#include <algorithm>

#include "core/math/linalg.hpp"

namespace driftmix {
namespace {

/// The minimiser over the plane where the `free` weights sum to one and the others are zero.
Vector solve_on_face(const Matrix& h, const Vector& c, const Indices& free, double scale) {
  Matrix face = h(free, free) / scale;
  face.array() += 1;                 // Constant on the plane, and makes the face regular where only `h` is singular.
  face.diagonal().array() += 1e-13;  // Lets duplicate components share their weight.
  Matrix sides(count(free), 2);
  sides.col(0) = c(free) / scale;
  sides.col(1).setOnes();
  const Matrix solved = solve_symmetric(face, sides);
  return solved.col(0) + solved.col(1) * ((1 - solved.col(0).sum()) / solved.col(1).sum());
}

}  // namespace

Vector solve_simplex_qp(const Matrix& h, const Vector& c, Vector start) {
  Vector w = std::move(start);
  const double scale = std::max({h.diagonal().maxCoeff(), c.cwiseAbs().maxCoeff(), 1e-300});
  Indices free;
  for (Index s = 0; s < w.size(); ++s) {
    if (w[s] > 0) free.push_back(s);
  }
  // Every move lowers the objective, so the bound only ends cycles that rounding could cause.
  for (Index move = 0; move < 20 * w.size() + 20; ++move) {
    const Vector target = solve_on_face(h, c, free, scale);
    double reach = 1;
    Index blocking = -1;
    for (Index i = 0; i < count(free); ++i) {
      const double now = w[free[i]];
      if (target[i] < 0 && now / (now - target[i]) < reach) {
        reach = now / (now - target[i]);
        blocking = i;
      }
    }
    for (Index i = 0; i < count(free); ++i) w[free[i]] = std::max(0.0, std::lerp(w[free[i]], target[i], reach));
    if (blocking >= 0) {
      w[free[blocking]] = 0;
      free.erase(free.begin() + blocking);
      continue;
    }
    Vector slope = h * w - c;
    slope.array() -= slope.dot(w);
    for (const Index s : free) slope[s] = 0;
    Index entering = 0;
    if (slope.minCoeff(&entering) > -1e-12 * scale) break;
    free.push_back(entering);
  }
  return w / w.sum();
}

}  // namespace driftmix
