#pragma once

#include <array>

#include "core/base/portable.hpp"

namespace driftmix {

/// An explicit Runge-Kutta method.
template <class Real>
struct Tableau {
  using Row = std::array<Real, 7>;
  Index stages;
  Row c;
  std::array<Row, 7> a;
  Row b;
  Row error;  ///< `b` minus the weights of the embedded method.

  [[nodiscard]] static constexpr Tableau rk4() {
    constexpr Real sixth = Real(1) / 6;
    return {4, {0, 0.5, 0.5, 1}, {{{}, {0.5}, {0, 0.5}, {0, 0, 1}}}, {sixth, 2 * sixth, 2 * sixth, sixth}, {}};
  }
};

/// One step of a method on `n` states, and its exact derivative. Each thread of the team keeps to its own states.
template <class Real, class Team>
struct RungeKutta {
  const Team& team;
  const Tableau<Real>& method;
  Index n;
  Real* slopes;  ///< `n` for each stage.
  Real* next;

  /// Leaves the state after the step in `next`. The field is `evaluate(stage, t, state, slope)`.
  template <class Evaluate>
  DRIFTMIX_PORTABLE void step(Real t, Real width, const Real* state, Evaluate evaluate) const {
    for (Index i = 0; i <= method.stages; ++i) {
      const bool last = i == method.stages;
      team.split(n, [&](Index s) { next[s] = state[s]; });
      for (Index j = 0; j < i; ++j) add(width * (last ? method.b[j] : method.a[i][j]), slopes + j * n, next);
      if (!last) evaluate(i, t + method.c[i] * width, next, slopes + i * n);
    }
  }

  /// Takes `by_state` from after the step to before it, through `pull_back(stage, cotangent, by_input)`.
  template <class PullBack>
  DRIFTMIX_PORTABLE void step_back(Real width, Real* by_state, PullBack pull_back) const {
    for (Index i = method.stages - 1; i >= 0; --i) {  // `slopes` takes the derivatives by each stage's input.
      const Real share = width * method.b[i];
      team.split(n, [&](Index s) { next[s] = share * by_state[s]; });
      for (Index j = i + 1; j < method.stages; ++j) add(width * method.a[j][i], slopes + j * n, next);
      pull_back(i, next, slopes + i * n);
    }
    for (Index i = method.stages - 1; i >= 0; --i) add(1, slopes + i * n, by_state);
  }

 private:
  DRIFTMIX_PORTABLE void add(Real factor, const Real* from, Real* to) const {
    if (factor != 0) team.split(n, [=](Index s) { to[s] += factor * from[s]; });
  }
};

}  // namespace driftmix
