#pragma once

#include <algorithm>

#include "core/math/small_matrix.hpp"

// Fitting a curve and choosing its basis.
namespace driftmix::moving {

/// See `CurveMenu::block_penalty`.
[[nodiscard]] inline double block_penalty(double penalty, double parameters) {
  constexpr double share_in_large_blocks = 0.4;
  const double least = share_in_large_blocks * penalty;
  return least * parameters + (penalty - least) * std::sqrt(parameters);
}

/// Overwrites the lower triangle of a basis's Gram matrix with the inverse of its Cholesky factor. A trace of a penalty
/// on first differences holds the curve level where its component has no rows.
inline void invert_normal_equations(double* gram, Index size) {
  double trace = 0;
  for (Index b = 0; b < size; ++b) trace += gram[b * size + b];
  const double tie = 1e-6 * trace / static_cast<double>(size) + 1e-100;
  gram[0] += 1e-100;
  for (Index b = 1; b < size; ++b) {
    gram[(b - 1) * size + b - 1] += tie;
    gram[(b - 1) * size + b] -= tie;
    gram[b * size + b] += tie;
  }
  small::invert_factor(gram, size);
}

/// One time's part in a weighted least-squares fit.
struct Target {
  double value;
  double weight;

  /// Minus the log likelihood of `other`, above that of this, which is `Evidence::direct`.
  [[nodiscard]] double misfit(double other, bool poisson) const {
    const double excess = poisson ? other - value : value - other;
    return weight * (std::exp(excess) - 1 - excess);
  }
};

/// `LogLinearData` at one time.
struct Evidence {
  bool poisson;
  double observed;
  double exposure;

  /// The perfect fit.
  [[nodiscard]] Target direct() const { return {std::log(observed / exposure), poisson ? observed : exposure}; }

  /// A step of Newton's method from `value`.
  [[nodiscard]] Target newton(double value) const {
    const double now = bounded(value);
    const double expected = exposure * std::exp(now);
    // Away from the optimum, the larger of the observed and expected curvature keeps the step from overshooting.
    const double ratio = observed / expected;
    const double damping = std::max(std::sqrt(std::max(ratio, 1.0)), ratio / 3);
    return {now + (ratio - 1) / damping, (poisson ? expected : exposure) * damping};
  }

  [[nodiscard]] static constexpr double bounded(double value) { return std::min(std::max(value, -40.0), 40.0); }
};

/// The log-linear curve with the least `score` among the `current` one and those from `start(basis)`. Each takes steps
/// of `improve` while it may still win.
template <class Curve, class Cost, class Start, class Improve, class Score>
[[nodiscard]] Curve choose_basis(const Curve& current, Index bases, Cost cost, Start start, Improve improve,
                                 Score score) {
  constexpr int most_steps = 6;
  constexpr double settled_gain = 0.1;
  constexpr double hoped_steps = 3;  // A curve is given up if this many more gains like its last would not win.
  Curve best = improve(current);
  double least = score(best);
  for (Index basis = 0; basis < bases; ++basis) {
    if (cost(basis) >= least) continue;
    Curve curve = improve(start(basis));
    double value = score(curve);
    for (int step = 0; step < most_steps; ++step) {
      curve = improve(curve);
      const double gain = value - score(curve);
      value -= gain;
      if (gain < settled_gain || value - hoped_steps * gain > least) break;
    }
    if (!(value < least) && std::isfinite(least)) continue;
    least = value;
    best = curve;
  }
  return best;
}

}  // namespace driftmix::moving
