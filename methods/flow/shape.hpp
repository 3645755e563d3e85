#pragma once

#include "core/base/portable.hpp"

// A masked autoregressive flow conditioned on time (Papamakarios, Pavlakou and Murray, 2017), in single precision.
namespace driftmix {

/// `Int` has 32 bits in a GPU's kernels.
template <class Int>
struct FlowShapeOf {
  Int dim = 1;
  Int layers = 1;      ///< All but the last are affine. The last gives each coordinate's conditional density.
  Int hidden = 32;     ///< ReLU units per layer.
  Int components = 1;  ///< Gaussians in each conditional of the last layer.
  /// The networks see their inputs cut off at this. A ReLU network extrapolates along straight lines, so far from the
  /// rows its deviations would otherwise shrink exponentially, layer upon layer.
  Int reach = 4;

  /// Each layer reads its input, the time and a constant.
  [[nodiscard]] constexpr Int inputs() const { return dim + 2; }
  [[nodiscard]] constexpr Int features() const { return inputs() + hidden; }
  [[nodiscard]] constexpr Int parts(Int layer) const { return layer + 1 == layers ? components : 1; }
  /// A block of means, one of log deviations and, for a mixture, one of logits; each has `parts` times `dim` columns.
  [[nodiscard]] constexpr Int outputs(Int layer) const { return (parts(layer) > 1 ? 3 : 2) * parts(layer) * dim; }
  /// Where a layer's parameters begin.
  [[nodiscard]] constexpr Int offset(Int layer) const { return layer * (inputs() * hidden + features() * 2 * dim); }
  /// The number of parameters.
  [[nodiscard]] constexpr Int size() const {
    return offset(layers - 1) + inputs() * hidden + features() * outputs(layers - 1);
  }
  /// The place of a coordinate in a layer's order, which reverses from layer to layer.
  [[nodiscard]] constexpr Int rank(Int layer, Int j) const { return layer % 2 == 0 ? j : dim - 1 - j; }
  /// How many coordinates, in the layer's order, a feature may have seen.
  [[nodiscard]] constexpr Int seen(Int layer, Int feature) const {
    if (feature < dim) return rank(layer, feature) + 1;
    return feature < inputs() ? 0 : (feature - inputs()) % dim;
  }
  /// Whether the outputs for coordinate `j` may read a feature.
  [[nodiscard]] constexpr bool reads(Int layer, Int j, Int feature) const {
    return seen(layer, feature) <= rank(layer, j);
  }
};

using FlowShape = FlowShapeOf<Index>;

}  // namespace driftmix
