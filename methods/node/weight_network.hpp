#pragma once

#include "core/math/ode.hpp"

namespace driftmix {

/// The vector field of the weights' ODE: a perceptron with one tanh layer, whose inputs are the state and the time.
class WeightNetwork final : public VectorField {
 public:
  /// All parameters start at zero.
  WeightNetwork(Index states, Index hidden);

  [[nodiscard]] Index size() const override { return states_; }
  [[nodiscard]] Index hidden() const { return hidden_; }
  [[nodiscard]] Index parameter_count() const override { return parameters.size(); }
  [[nodiscard]] Index memo_size() const override { return inputs() + 2 * hidden_; }
  void evaluate(double t, const double* y, double* slope, double* memo) const override;
  void pull_back(double* memo, const double* cotangent, double* by_state, double* by_parameters) const override;

  /// One row per hidden unit. The columns take the state, the time and a constant.
  [[nodiscard]] Eigen::Map<Matrix> first_layer() { return {parameters.data(), hidden_, inputs()}; }
  /// One row per hidden unit, and one column per output.
  [[nodiscard]] Eigen::Map<Matrix> second_layer() { return {parameters.data() + second_offset(), hidden_, states_}; }
  [[nodiscard]] Eigen::Map<Vector> output_bias() { return {parameters.data() + bias_offset(), states_}; }
  /// The state at the first time, which is trained with the rest.
  [[nodiscard]] auto start() { return parameters.tail(states_); }
  [[nodiscard]] auto start() const { return parameters.tail(states_); }
  /// One for the parameters under the ridge penalty, and zero for the time slopes, the biases and the start.
  [[nodiscard]] Vector penalised() const;

  Vector parameters;

 private:
  [[nodiscard]] Index inputs() const { return states_ + 2; }
  [[nodiscard]] Index second_offset() const { return hidden_ * inputs(); }
  [[nodiscard]] Index bias_offset() const { return second_offset() + hidden_ * states_; }

  Index states_;
  Index hidden_;
};

}  // namespace driftmix
