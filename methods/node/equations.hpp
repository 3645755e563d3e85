#pragma once

#include "core/math/statistics.hpp"
#include "methods/node/training.hpp"

// Step 2 as section 3 of the paper writes it (Alvarez-Lopez and Matabuena, arXiv 2505.08698). These are the
// definitions. Fits use `WeightNetwork` and `CurveLoss`, which add the gradients, and which the tests hold to them.
namespace driftmix::node::equations {

/// The parameters phi: a perceptron with one hidden layer, and the state at the first time.
struct Parameters {
  Matrix from_state;  ///< Hidden units by states.
  Vector from_time;
  Vector hidden_bias;
  Matrix output;  ///< States by hidden units.
  Vector output_bias;
  Vector start;
};

/// Equation (5): dy/dt = f(y, t).
inline Vector field(const Parameters& phi, const Vector& y, double t) {
  const Vector units = phi.from_state * (NetworkLayout::state_gain * y) + phi.from_time * t + phi.hidden_bias;
  return phi.output * units.array().tanh().matrix() + phi.output_bias;
}

/// One step of the classical Runge-Kutta method, from time `t` to `t + h`.
inline Vector rk4_step(const Parameters& phi, const Vector& y, double t, double h) {
  const Vector k1 = field(phi, y, t);
  const Vector k2 = field(phi, y + h / 2 * k1, t + h / 2);
  const Vector k3 = field(phi, y + h / 2 * k2, t + h / 2);
  const Vector k4 = field(phi, y + h * k3, t + h);
  return y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4);
}

/// Equation (6): the sum over the times of |alpha(t_i) - alpha_i|^2, plus nu |phi|^2. The ODE is solved along `grid`,
/// which holds every target's time.
///
/// The paper's state is alpha itself; by default alpha is the softmax of the state. Here times also count by their
/// importance, and nu spares the biases, the slopes in time and the start.
inline double loss(const Parameters& phi, const CurveTargets& targets, const Vector& grid, OdeState state, double nu) {
  double sum = nu * (phi.from_state.squaredNorm() + phi.output.squaredNorm());
  Vector y = phi.start;
  for (Index i = 0, step = 0; i < targets.times.size(); ++i) {
    for (; grid[step] < targets.times[i]; ++step) y = rk4_step(phi, y, grid[step], grid[step + 1] - grid[step]);
    const Vector alpha = state == OdeState::logits ? softmax(y) : y;
    sum += targets.importance[i] * (alpha - targets.weights.col(i)).squaredNorm();
  }
  return sum;
}

}  // namespace driftmix::node::equations
