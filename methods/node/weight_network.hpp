#pragma once

#include "core/math/ode.hpp"
#include "driftmix/distribution.hpp"
#include "methods/node/deep_layout.hpp"
#include "methods/node/network_layout.hpp"

namespace driftmix {

/// The vector field of the weights' ODE: a `NetworkLayout` with its parameters, or for several layers a `DeepLayout`.
class WeightNetwork final : public VectorField {
 public:
  /// All parameters start at zero.
  WeightNetwork(Index states, Index hidden, Index layers = 1);
  /// With several layers, whose parameters are uniform within one over the root of their inputs.
  [[nodiscard]] static WeightNetwork random(const DeepLayout& layout, Rng& rng);

  [[nodiscard]] const NetworkLayout& layout() const { return layout_; }
  [[nodiscard]] Index size() const override { return layout_.states; }
  [[nodiscard]] Index hidden() const { return layout_.hidden; }
  [[nodiscard]] Index layers() const { return deep_.layers; }
  [[nodiscard]] Index parameter_count() const override { return parameters.size(); }
  [[nodiscard]] Index memo_size() const override { return layers() > 1 ? deep_.memo_size() : layout_.memo_size(); }
  void evaluate(double t, const double* y, double* slope, double* memo) const override;
  void pull_back(double* memo, const double* cotangent, double* by_state, double* by_parameters) const override;

  /// This and the next two are of a network with one layer.
  /// One row per hidden unit. The columns take the state, the time and a constant.
  [[nodiscard]] Eigen::Map<Matrix> first_layer() { return {parameters.data(), hidden(), layout_.inputs()}; }
  /// One row per hidden unit, and one column per output.
  [[nodiscard]] Eigen::Map<Matrix> second_layer() { return {&parameters[layout_.second_offset()], hidden(), size()}; }
  [[nodiscard]] Eigen::Map<Vector> output_bias() { return {&parameters[layout_.bias_offset()], size()}; }
  /// The state at the first time, which is trained with the rest.
  [[nodiscard]] auto start() { return parameters.tail(size()); }
  [[nodiscard]] auto start() const { return parameters.tail(size()); }
  /// One for the parameters under the ridge penalty, and zero for the rest.
  [[nodiscard]] Vector penalised() const;

  Vector parameters;

 private:
  NetworkLayout layout_;
  DeepLayout deep_;
};

}  // namespace driftmix
