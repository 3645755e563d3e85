#pragma once

#include "core/math/formulas.hpp"
#include "core/math/small_matrix.hpp"
#include "methods/node/network_layout.hpp"

namespace driftmix {

/// What the ODE's state is. Logits pass through a softmax; weights are clipped at zero and divided by their sum.
enum class OdeState { logits, weights };

// The rules of step 2, for both the CPU and the GPU.
namespace node {

template <class Real>
DRIFTMIX_PORTABLE void state_to_weights(OdeState kind, const Real* state, Index k, Real* weights) {
  Real total = 0;
  for (Index s = 0; s < k; ++s) total += std::max(state[s], Real(0));
  if (kind == OdeState::logits || total <= 0) return softmax_into(state, k, weights);
  for (Index s = 0; s < k; ++s) weights[s] = std::max(state[s], Real(0)) / total;
}

/// One time's squared distance from its target, and the derivatives of that by the state.
template <class Real>
DRIFTMIX_PORTABLE Real target_loss(OdeState kind, const Real* state, const Real* target, Real importance, Index k,
                                   Real* slope) {
  const bool logits = kind == OdeState::logits;
  if (logits) softmax_into(state, k, slope);
  // Raw weights are matched before they are clipped, so that a negative one is still pulled back.
  const Real* fitted = logits ? slope : state;
  Real loss = 0;
  Real level = 0;
  for (Index s = 0; s < k; ++s) {
    loss += (fitted[s] - target[s]) * (fitted[s] - target[s]);
    level += fitted[s] * (fitted[s] - target[s]);
  }
  for (Index s = 0; s < k; ++s) {
    const Real gap = fitted[s] - target[s];
    slope[s] = 2 * importance * (logits ? fitted[s] * (gap - level) : gap);
  }
  return importance * loss;
}

/// The rate rises from zero, so as not to throw the warm start away, and falls back to it.
[[nodiscard]] DRIFTMIX_PORTABLE inline double rate_at(double peak, int step, int steps) {
  return peak * std::sin(3.14159265358979323846 * (step + 1) / (steps + 1));
}

/// Fits the output layer, the bias and the start of one state, by least squares on a design with a row for each time
/// and each midpoint. For logits it is a Poisson regression with a log link.
struct OutputRegression {
  NetworkLayout layout;
  OdeState kind;
  double decay;
  Index rows;
  const double* design;  ///< Row by row.
  const double* importance;

  [[nodiscard]] DRIFTMIX_PORTABLE Index columns() const { return layout.hidden + 2; }
  [[nodiscard]] DRIFTMIX_PORTABLE Index work_size() const { return columns() * (columns() + 3); }

  /// `targets` holds all states' weights, time by time.
  template <class Real>
  DRIFTMIX_PORTABLE void fit(Index s, const Real* targets, double* work, Real* parameters) const {
    const bool logits = kind == OdeState::logits;
    const Index k = layout.states;
    const Index n = columns();
    double* solution = work;
    double* side = work + n;
    double* normal = work + 3 * n;
    for (int round = 0; round < (logits ? 8 : 1); ++round) {
      for (double* entry = side; entry < normal + n * n; ++entry) *entry = 0;
      for (Index c = 0; c < n; ++c) normal[c * n + c] = 1e-12 + (c < layout.hidden ? (logits ? 4 : 1) * decay : 0);
      for (Index i = 0; i < rows; ++i) {
        const double* row = design + i * n;
        double working = (static_cast<double>(targets[i / 2 * k + s]) + targets[(i + 1) / 2 * k + s]) / 2;
        double weight = importance[i];
        if (logits) {
          const double y = working + 1e-3 / static_cast<double>(k);
          double state = round == 0 ? std::log(y) : 0;
          for (Index c = 0; c < n && round > 0; ++c) state += row[c] * solution[c];
          state = std::max(std::min(state, 0.0), -30.0);
          const double variance = std::exp(state);
          working = state + std::min(y / variance - 1, 3.0);
          weight *= variance;
        }
        for (Index c = 0; c < n; ++c) {
          const double scaled = weight * row[c];
          side[c] += scaled * working;
          for (Index other = c; other < n; ++other) normal[c * n + other] += scaled * row[other];
        }
      }
      small::solve(normal, n, side, 1, work + 2 * n);
      for (Index c = 0; c < n; ++c) solution[c] = side[c];
    }
    for (Index h = 0; h < layout.hidden; ++h)
      parameters[layout.second_offset() + s * layout.hidden + h] = static_cast<Real>(solution[h]);
    parameters[layout.bias_offset() + s] = static_cast<Real>(solution[n - 2]);
    parameters[layout.start_offset() + s] = static_cast<Real>(solution[n - 1]);
  }
};

}  // namespace node
}  // namespace driftmix
