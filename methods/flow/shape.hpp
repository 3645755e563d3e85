#pragma once

#include "core/base/portable.hpp"
#ifndef __CUDACC__
#include "core/base/types.hpp"
#include "core/math/random.hpp"
#endif

// A masked autoregressive flow conditioned on time (Papamakarios, Pavlakou and Murray, 2017), in single precision.
namespace driftmix {

#ifndef __CUDACC__
using Floats = Eigen::VectorXf;
using FloatMatrix = Eigen::MatrixXf;
#endif

struct FlowShape {
  Index dim = 1;
  Index layers = 1;      ///< All but the last are affine. The last gives each coordinate's conditional density.
  Index hidden = 32;     ///< ReLU units per layer.
  Index components = 1;  ///< Gaussians in each conditional of the last layer.
  /// The networks see their inputs cut off at this. A ReLU network extrapolates along straight lines, so far from the
  /// rows its deviations would otherwise shrink exponentially, layer upon layer.
  Index reach = 4;

  /// Each layer reads its input, the time and a constant.
  [[nodiscard]] constexpr Index inputs() const { return dim + 2; }
  [[nodiscard]] constexpr Index features() const { return inputs() + hidden; }
  [[nodiscard]] constexpr Index parts(Index layer) const { return layer + 1 == layers ? components : 1; }
  /// A block of means, one of log deviations and, for a mixture, one of logits; each has `parts` times `dim` columns.
  [[nodiscard]] constexpr Index outputs(Index layer) const { return (parts(layer) > 1 ? 3 : 2) * parts(layer) * dim; }
  /// Where a layer's parameters begin; the offset of layer `layers` is their count.
  [[nodiscard]] constexpr Index offset(Index layer) const {
    Index total = 0;
    for (Index l = 0; l < layer; ++l) total += inputs() * hidden + features() * outputs(l);
    return total;
  }
  /// The place of a coordinate in a layer's order, which reverses from layer to layer.
  [[nodiscard]] constexpr Index rank(Index layer, Index j) const { return layer % 2 == 0 ? j : dim - 1 - j; }

#ifndef __CUDACC__
  /// One for the parameters that keep each output blind to its own and later coordinates, and zero for the rest.
  [[nodiscard]] Floats mask() const;
  /// Parameters of a flow that is near the identity.
  [[nodiscard]] Floats initial(Rng& rng) const;
#endif
};

}  // namespace driftmix
