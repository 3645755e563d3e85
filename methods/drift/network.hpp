#pragma once

#include "core/simd/dense_layer.hpp"
#include "driftmix/distribution.hpp"

namespace driftmix::drift {

/// Points, one per row, in a multiple of `simd::batch_multiple` rows.
using Batch = Eigen::MatrixXf;
using Parameters = Eigen::VectorXf;

/// A perceptron of SiLU units, in which each layer reads the inputs and all earlier layers. So it holds every linear
/// field exactly. A point's state is its values, and then the log of its mass if it can grow.
struct Architecture {
  Index dim = 1;
  Index hidden = 32;
  Index layers = 2;
  bool has_time = false;
  bool has_growth = false;
  bool has_noise = true;

  [[nodiscard]] Index states() const { return dim + (has_growth ? 1 : 0); }
  /// What a layer reads: the values, a constant, perhaps the time, and the earlier units. The output is the last layer.
  [[nodiscard]] Index reads(Index layer) const { return dim + (has_time ? 2 : 1) + layer * hidden; }
  [[nodiscard]] DenseLayer dense(Index layer) const {
    return {layer == 0 ? 0 : dense(layer - 1).end(), reads(layer), layer < layers ? hidden : states()};
  }
  [[nodiscard]] Index weights() const { return dense(layers).end(); }
  /// The weights, and then the log of each value's noise.
  [[nodiscard]] Index size() const { return weights() + (has_noise ? dim : 0); }
};

/// The rates at which the states of points change.
struct Network {
  /// Inputs are cut off here, so that no velocity grows without bound.
  static constexpr float reach = 6;

  /// What `evaluate` leaves for `pull_back`.
  struct Memo {
    Batch units;
    Batch slopes;
  };
  /// Room for `pull_back` to work in.
  struct Scratch {
    Batch by_units;
    Parameters by_weights;
  };

  Architecture shape;
  Parameters parameters;

  /// With random hidden layers, and no velocity.
  [[nodiscard]] static Network at_rest(const Architecture& shape, float noise, Rng& rng);

  /// The deviation that each value gains in one unit of time.
  [[nodiscard]] Eigen::ArrayXf noise() const;
  void evaluate(const Batch& states, const Eigen::ArrayXf& times, Batch& rates, Memo& memo) const;
  /// From a loss's derivatives by the rates, writes those by the states, and adds those by the parameters.
  void pull_back(const Memo& memo, const Batch& by_rates, Batch& by_states, Parameters& gradient,
                 Scratch& scratch) const;
};

}  // namespace driftmix::drift
