#pragma once

#include "core/base/portable.hpp"

namespace driftmix {

/// A perceptron with one tanh layer, whose inputs are the state, the time and a constant. Its parameters are the first
/// layer, the second, the output's bias, and the state at the first time.
///
/// The team brings the products of `simd`, each of which ends in a `sync`.
struct NetworkLayout {
  /// Logits run into the tens. Damping them keeps the state's feedback from swamping the first steps of training.
  static constexpr double state_gain = 0.02;

  Index states;
  Index hidden;

  [[nodiscard]] DRIFTMIX_PORTABLE Index inputs() const { return states + 2; }
  [[nodiscard]] DRIFTMIX_PORTABLE Index second_offset() const { return hidden * inputs(); }
  [[nodiscard]] DRIFTMIX_PORTABLE Index bias_offset() const { return second_offset() + hidden * states; }
  [[nodiscard]] DRIFTMIX_PORTABLE Index start_offset() const { return bias_offset() + states; }
  [[nodiscard]] DRIFTMIX_PORTABLE Index size() const { return start_offset() + states; }
  /// The memo holds the inputs, the hidden values, and room for their derivatives.
  [[nodiscard]] DRIFTMIX_PORTABLE Index memo_size() const { return inputs() + 2 * hidden; }
  /// The ridge spares the slopes in time, the biases and the start.
  [[nodiscard]] DRIFTMIX_PORTABLE bool penalised(Index parameter) const {
    return parameter < hidden * states || (parameter >= second_offset() && parameter < bias_offset());
  }

  template <class Team, class Real>
  DRIFTMIX_PORTABLE void evaluate(const Team& team, const Real* parameters, Real t, const Real* y, Real* slope,
                                  Real* memo) const {
    Real* units = memo + inputs();
    team.split(states, [&](Index s) { memo[s] = Real(state_gain) * y[s]; });
    team.split(2, [&](Index i) { memo[states + i] = i == 0 ? t : 1; });
    team.sync();
    team.combine_columns(parameters, hidden, inputs(), memo, units);
    team.tanh_in_place(units, hidden);
    team.dot_columns(parameters + second_offset(), hidden, states, units, slope);
    team.split(states, [&](Index s) { slope[s] += parameters[bias_offset() + s]; });
  }

  template <class Team, class Real>
  DRIFTMIX_PORTABLE void pull_back(const Team& team, const Real* parameters, Real* memo, const Real* cotangent,
                                   Real* by_state, Real* by_parameters) const {
    const Real* units = memo + inputs();
    Real* by_units = memo + inputs() + hidden;
    team.sync();
    team.add_outer(by_parameters + second_offset(), hidden, states, units, cotangent);
    team.combine_columns(parameters + second_offset(), hidden, states, cotangent, by_units);
    team.split(hidden, [&](Index h) { by_units[h] *= 1 - units[h] * units[h]; });
    team.sync();
    team.add_outer(by_parameters, hidden, inputs(), by_units, memo);
    team.dot_columns(parameters, hidden, states, by_units, by_state);
    team.split(states, [&](Index s) {
      by_state[s] *= Real(state_gain);
      by_parameters[bias_offset() + s] += cotangent[s];
    });
  }
};

}  // namespace driftmix
