#pragma once

#include <algorithm>
#include <cmath>

#include "core/base/portable.hpp"

// The priors of EM and the order of its steps, for both the CPU and the GPU. An `Em` holds one state. `expect()`
// divides the rows and returns the score, `measure(diagonal)` takes their moments, `maximise(choose_means,
// choose_rest)` refits the state to those, and `diagonal()` says whether all its covariances are.
namespace driftmix::moving {

// Fractions of a row, spread over all times.
inline constexpr double weight_prior = 0.25;   ///< Keeps every weight above zero.
inline constexpr double variance_prior = 0.3;  ///< It has the components' mean variance, and stops a collapse.

inline constexpr double least_mass = 1e-6;  ///< A component has no moments at a time where it has fewer rows.
inline constexpr int choice_interval = 8;   ///< Choosing a structure costs about as much as this many plain steps.

/// Makes up a scatter for the rows that the mean's `coefficients` have used up.
[[nodiscard]] constexpr double scatter_inflation(double mass, Index coefficients) {
  return mass / std::max(mass - static_cast<double>(coefficients), mass / 3);
}

/// Where a component has a row or two at some time and its mean bends to them, their residuals vanish and its variance
/// would collapse there. These many rows of the components' mean variance make up for that: those that the mean has
/// used, above those that are left. `leverage` is at most one, so there are none where `mass` reaches `ample_mass`.
[[nodiscard]] constexpr double interpolated_rows(double mass, double leverage) {
  return std::max(2 * std::min(leverage, mass) - mass, 0.0);
}
inline constexpr double ample_mass = 2;

/// A component that little more than interpolates its rows is a spurious maximum of the likelihood.
[[nodiscard]] constexpr bool spurious(double mass, Index coefficients) {
  return mass < 2 + 2 * static_cast<double>(coefficients);
}

/// See `MovingEm::run`.
struct Effort {
  int iterations;
  double tolerance;

  /// What every proposal gets, what the two best get, and what the search's winner gets.
  [[nodiscard]] static constexpr Effort trial(bool straight) { return {straight ? 3 : 7, 0}; }
  [[nodiscard]] static constexpr Effort finalist() { return {60, 2e-5}; }
  [[nodiscard]] static constexpr Effort polish() { return {300, 1e-6}; }
};

/// Fits a blank state to shares that `em` already has; see `MovingEm::start`.
template <class Em>
DRIFTMIX_PORTABLE void settle(Em& em, bool straight) {
  em.measure(straight && em.diagonal());
  em.maximise(false, false);
  em.maximise(!straight, false);
  for (int step = 0; straight && step <= 2 * choice_interval; ++step) {
    em.expect();
    em.measure(step < 2 * choice_interval && em.diagonal());
    if (step < 2 * choice_interval) em.maximise(false, false);
  }
  em.maximise(true, true);
}

template <class Em>
DRIFTMIX_PORTABLE void iterate(Em& em, const Effort& effort, double rows) {
  double score = em.expect();
  bool slow = false;
  for (int step = 1; step <= effort.iterations && std::isfinite(score); ++step) {
    const bool choose = slow || step % choice_interval == 0;
    const double before = score;
    em.measure(!choose && em.diagonal());
    em.maximise(choose, choose);
    score = em.expect();
    slow = before - score < effort.tolerance * rows;
    if (slow && choose) break;
  }
}

}  // namespace driftmix::moving
