#pragma once

#include "core/simd/dense_layer.hpp"

namespace driftmix {

/// A perceptron with several tanh layers of one width, whose inputs are the state and the time. Each layer has a row
/// for each output, and its bias as the last column. After the layers comes the state at the first time.
struct DeepLayout {
  Index states;
  Index hidden;
  Index layers;

  /// The output is the layer with the number `layers`.
  [[nodiscard]] Index reads(Index layer) const { return (layer == 0 ? states + 1 : hidden) + 1; }
  [[nodiscard]] DenseLayer dense(Index layer) const {
    return {layer == 0 ? 0 : dense(layer - 1).end(), reads(layer), layer < layers ? hidden : states};
  }
  [[nodiscard]] Index size() const { return dense(layers).end() + states; }
  /// The memo holds what each layer reads, and then room for the derivatives by two of those.
  [[nodiscard]] Index memo_offset(Index layer) const { return layer == 0 ? 0 : reads(0) + (layer - 1) * reads(1); }
  [[nodiscard]] Index widest() const { return std::max(reads(0), reads(1)); }
  [[nodiscard]] Index memo_size() const { return memo_offset(layers + 1) + 2 * widest(); }

  void evaluate(const double* parameters, double t, const double* y, double* slope, double* memo) const {
    std::copy_n(y, states, memo);
    memo[states] = t;
    for (Index layer = 0; layer <= layers; ++layer) {
      double* in = memo + memo_offset(layer);
      double* out = layer < layers ? memo + memo_offset(layer + 1) : slope;
      in[reads(layer) - 1] = 1;
      dense(layer).apply(parameters, in, out);
      if (layer < layers) simd::tanh_in_place(out, hidden);
    }
  }

  void pull_back(const double* parameters, double* memo, const double* cotangent, double* by_state,
                 double* by_parameters) const {
    double* by_out = memo + memo_offset(layers + 1);
    double* by_in = by_out + widest();
    std::copy_n(cotangent, states, by_out);
    for (Index layer = layers; layer >= 0; --layer) {
      const double* in = memo + memo_offset(layer);
      dense(layer).pull_back(parameters, in, by_out, by_in, by_parameters);
      for (Index h = 0; h < hidden && layer > 0; ++h) by_out[h] = by_in[h] * (1 - in[h] * in[h]);
    }
    std::copy_n(by_in, states, by_state);
  }
};

}  // namespace driftmix
