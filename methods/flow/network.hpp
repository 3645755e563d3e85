#pragma once

#include <optional>
#include <vector>

#include "core/base/types.hpp"
#include "core/math/random.hpp"

// A masked autoregressive flow conditioned on time (Papamakarios, Pavlakou and Murray, 2017), in single precision.
namespace driftmix {

using Floats = Eigen::VectorXf;
using FloatMatrix = Eigen::MatrixXf;

struct FlowShape {
  Index dim = 1;
  Index layers = 1;      ///< All but the last are affine. The last gives each coordinate's conditional density.
  Index hidden = 32;     ///< ReLU units per layer.
  Index components = 1;  ///< Gaussians in each conditional of the last layer.

  /// Each layer reads its input, the time and a constant.
  [[nodiscard]] Index inputs() const { return dim + 2; }
  [[nodiscard]] Index features() const { return inputs() + hidden; }
  [[nodiscard]] Index parts(Index layer) const { return layer + 1 == layers ? components : 1; }
  /// A block of means, one of log deviations and, for a mixture, one of logits; each has `parts` times `dim` columns.
  [[nodiscard]] Index outputs(Index layer) const { return (parts(layer) > 1 ? 3 : 2) * parts(layer) * dim; }
  /// Where a layer's parameters begin; the offset of layer `layers` is their count.
  [[nodiscard]] Index offset(Index layer) const;
  /// The place of a coordinate in a layer's order, which reverses from layer to layer.
  [[nodiscard]] Index rank(Index layer, Index j) const { return layer % 2 == 0 ? j : dim - 1 - j; }

  /// One for the parameters that keep each output blind to its own and later coordinates, and zero for the rest.
  [[nodiscard]] Floats mask() const;
  /// Parameters of a flow that is near the identity.
  [[nodiscard]] Floats initial(Rng& rng) const;
};

/// Runs batches of a fixed size through a flow, without allocating.
class FlowBatch {
 public:
  /// `rows` is a multiple of `simd::batch_multiple`.
  FlowBatch(const FlowShape& shape, Index rows);

  [[nodiscard]] Index rows() const { return log_density_.size(); }
  void set_times(const Floats& t);
  [[nodiscard]] auto points() { return features_[0].leftCols(shape_.dim); }

  /// The log density of each of `points`.
  const Floats& forward(const Floats& parameters);
  /// After `forward`: the unmasked gradient of minus the weighted sum of the log densities.
  void backward(const Floats& parameters, const Floats& weights, Floats& gradient);
  /// Fills `points` with draws.
  void sample(const Floats& parameters, Rng& rng);
  /// The last layer's outputs, after `forward`.
  [[nodiscard]] const FloatMatrix& conditionals() const { return outputs_.back(); }

 private:
  void run_network(const Floats& parameters, Index layer, std::optional<Index> coordinate = {});
  void standardise(Index layer);
  void mix_conditionals();
  void back_through_network(const Floats& parameters, Index layer, Floats& gradient);

  FlowShape shape_;
  std::vector<FloatMatrix> features_;  // Per layer: the inputs, then the hidden values.
  std::vector<FloatMatrix> outputs_;
  std::vector<FloatMatrix> precisions_;  // exp(-log deviation)
  std::vector<FloatMatrix> residuals_;   // (input - mean) / deviation
  FloatMatrix posterior_;
  FloatMatrix prior_;
  FloatMatrix top_;
  FloatMatrix totals_;
  FloatMatrix by_outputs_;
  FloatMatrix by_features_;
  FloatMatrix by_residuals_;
  Floats log_density_;
};

}  // namespace driftmix
