#include "methods/node/weight_network.hpp"

#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

// Logits run into the tens. Damping them keeps the state's feedback from swamping the first steps of training.
constexpr double state_gain = 0.02;

}  // namespace

WeightNetwork::WeightNetwork(Index states, Index hidden) : states_(states), hidden_(hidden) {
  parameters.setZero(bias_offset() + 2 * states);
}

// The memo holds the inputs, the hidden values, and room for their derivatives.
void WeightNetwork::evaluate(double t, const double* y, double* slope, double* memo) const {
  double* units = memo + inputs();
  for (Index k = 0; k < states_; ++k) memo[k] = state_gain * y[k];
  memo[states_] = t;
  memo[states_ + 1] = 1;
  simd::combine_columns(parameters.data(), hidden_, inputs(), memo, units);
  simd::tanh_in_place(units, hidden_);
  simd::dot_columns(parameters.data() + second_offset(), hidden_, states_, units, slope);
  for (Index k = 0; k < states_; ++k) slope[k] += parameters[bias_offset() + k];
}

void WeightNetwork::pull_back(double* memo, const double* cotangent, double* by_state, double* by_parameters) const {
  const double* units = memo + inputs();
  double* by_units = memo + inputs() + hidden_;
  simd::add_outer(by_parameters + second_offset(), hidden_, states_, units, cotangent);
  simd::combine_columns(parameters.data() + second_offset(), hidden_, states_, cotangent, by_units);
  for (Index h = 0; h < hidden_; ++h) by_units[h] *= 1 - units[h] * units[h];
  simd::add_outer(by_parameters, hidden_, inputs(), by_units, memo);
  simd::dot_columns(parameters.data(), hidden_, states_, by_units, by_state);
  for (Index k = 0; k < states_; ++k) {
    by_state[k] *= state_gain;
    by_parameters[bias_offset() + k] += cotangent[k];
  }
}

Vector WeightNetwork::penalised() const {
  Vector mask = Vector::Zero(parameters.size());
  mask.head(hidden_ * states_).setOnes();
  mask.segment(second_offset(), hidden_ * states_).setOnes();
  return mask;
}

}  // namespace driftmix
