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

  /// The hidden units, the bias and the start.
  [[nodiscard]] DRIFTMIX_PORTABLE Index columns() const { return layout.hidden + 2; }
  [[nodiscard]] DRIFTMIX_PORTABLE Index work_size() const { return columns() * (columns() + 3); }

  /// Fits state `s`. `targets` holds all states' weights, time by time.
  template <class Real>
  DRIFTMIX_PORTABLE void fit(Index s, const Real* targets, double* work, Real* parameters) const {
    const Index n = columns();
    double* solution = work;
    double* side = work + n;
    double* normal = work + 3 * n;
    for (int round = 0; round < rounds(); ++round) {
      start_with_ridge(normal, side);
      for (Index i = 0; i < rows; ++i) {
        double fitted = 0;
        for (Index c = 0; c < n && round > 0; ++c) fitted += design[i * n + c] * solution[c];
        add_row(design + i * n, response(i, s, targets, round > 0 ? &fitted : nullptr), normal, side);
      }
      small::solve(normal, n, side, 1, work + 2 * n);
      for (Index c = 0; c < n; ++c) solution[c] = side[c];
    }
    store(s, solution, parameters);
  }

  /// What one row of the design is regressed on, and its weight.
  struct Response {
    double value;
    double weight;
  };

  /// That of state `s`, about the row's `fitted` value in the last round, or null in the first.
  template <class Real>
  [[nodiscard]] DRIFTMIX_PORTABLE Response response(Index row, Index s, const Real* targets,
                                                    const double* fitted) const {
    const Response seen{target_at(row, s, targets), importance[row]};
    return kind == OdeState::logits ? on_log_scale(seen, fitted) : seen;
  }

  [[nodiscard]] DRIFTMIX_PORTABLE int rounds() const { return kind == OdeState::logits ? reweighting_rounds : 1; }

  /// The paper's ridge on the output layer, and a trace on every coefficient.
  [[nodiscard]] DRIFTMIX_PORTABLE double ridge(Index column) const {
    constexpr double regulariser = 1e-12;
    constexpr double logit_ridge = 4;  // A weight moves by at most a quarter of its logit's change.
    const double own = kind == OdeState::logits ? logit_ridge * decay : decay;
    return regulariser + (column < layout.hidden ? own : 0);
  }

  template <class Real>
  DRIFTMIX_PORTABLE void store(Index s, const double* solution, Real* parameters) const {
    for (Index h = 0; h < layout.hidden; ++h)
      parameters[layout.second_offset() + s * layout.hidden + h] = static_cast<Real>(solution[h]);
    parameters[layout.bias_offset() + s] = static_cast<Real>(solution[layout.hidden]);
    parameters[layout.start_offset() + s] = static_cast<Real>(solution[layout.hidden + 1]);
  }

 private:
  static constexpr int reweighting_rounds = 8;

  /// Even rows are times, and odd rows the midpoints between them.
  template <class Real>
  [[nodiscard]] DRIFTMIX_PORTABLE double target_at(Index row, Index s, const Real* targets) const {
    const double before = targets[row / 2 * layout.states + s];
    const double after = targets[(row + 1) / 2 * layout.states + s];
    return (before + after) / 2;
  }

  /// The working response of a Poisson regression about the `fitted` logit, or about the target if that is null.
  [[nodiscard]] DRIFTMIX_PORTABLE Response on_log_scale(Response seen, const double* fitted) const {
    constexpr double added_mass = 1e-3;  // Shared among the states, so that a weight of zero has a logarithm.
    constexpr double least_logit = -30;
    constexpr double longest_step = 3;
    const double target = seen.value + added_mass / static_cast<double>(layout.states);
    const double logit = std::max(std::min(fitted == nullptr ? std::log(target) : *fitted, 0.0), +least_logit);
    const double expected = std::exp(logit);
    const double step = std::min(target / expected - 1, +longest_step);
    return {logit + step, seen.weight * expected};
  }

  /// Empties the normal equations, but for the ridge.
  DRIFTMIX_PORTABLE void start_with_ridge(double* normal, double* side) const {
    const Index n = columns();
    for (Index c = 0; c < n; ++c) side[c] = 0;
    for (Index entry = 0; entry < n * n; ++entry) normal[entry] = 0;
    for (Index c = 0; c < n; ++c) normal[c * n + c] = ridge(c);
  }

  DRIFTMIX_PORTABLE void add_row(const double* row, Response response, double* normal, double* side) const {
    const Index n = columns();
    for (Index c = 0; c < n; ++c) {
      const double scaled = response.weight * row[c];
      side[c] += scaled * response.value;
      for (Index other = c; other < n; ++other) normal[c * n + other] += scaled * row[other];
    }
  }
};

}  // namespace node
}  // namespace driftmix
