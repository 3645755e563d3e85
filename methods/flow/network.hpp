#pragma once

#include "core/simd/kernels.hpp"
#include "methods/flow/parameters.hpp"
#include "methods/flow/pass.hpp"

namespace driftmix {

/// The CPU's team for a flow: one thread, with vector instructions.
struct VectorTeam : Alone {
  static constexpr auto add_product = simd::add_product;
  static constexpr auto set_product = simd::set_product;
  static constexpr auto cross_products = simd::cross_products;
  static constexpr auto exp_in_place = simd::exp_in_place;
  static constexpr auto log_in_place = simd::log_in_place;
  [[nodiscard]] static float norm(const float* values, Index n) { return Eigen::Map<const Floats>(values, n).norm(); }
};

/// The same for an affine flow, with the features that each coordinate's outputs read.
struct MaskedTeam : VectorTeam {
  /// By coordinate, for even layers and then for odd ones.
  using Wiring = std::vector<Indices>;
  const Wiring& wiring;

  void set_outputs(Index layer, const float* x, Index batch, Index inputs, const float* w, Stride outputs,
                   float* y) const;
  void cross_outputs(Index layer, const float* x, Index batch, Index inputs, const float* y, Index outputs,
                     float* w) const;
};

/// Runs batches of a fixed size through a flow, without allocating.
class FlowBatch {
 public:
  /// `rows` is a multiple of `simd::batch_multiple`.
  FlowBatch(const FlowShape& shape, Index rows);

  [[nodiscard]] Index rows() const { return log_density_.size(); }
  void set_times(const Floats& t);
  [[nodiscard]] Eigen::Map<FloatMatrix> points() { return {work(), rows(), shape_.dim}; }

  /// The log density of each of `points`.
  const Floats& forward(const Floats& parameters);
  /// After `forward`: the gradient of minus the weighted sum of the log densities. It is still to be masked.
  void backward(const Floats& parameters, const Floats& weights, Floats& gradient);
  /// Fills `points` with draws.
  void sample(const Floats& parameters, Rng& rng);
  /// The last layer's outputs, after `forward`.
  [[nodiscard]] Eigen::Map<FloatMatrix> conditionals() { return {memory_[0].values, rows(), last_outputs()}; }
  /// A view of this batch's memory.
  [[nodiscard]] FlowPass<MaskedTeam> pass();

 private:
  /// Aligned, so that no vector of a column lies across two lines of the cache.
  struct alignas(64) Rows {
    float values[simd::batch_multiple];
  };

  [[nodiscard]] Index last_outputs() const { return shape_.outputs(shape_.layers - 1); }
  [[nodiscard]] float* work() { return conditionals().data() + rows() * last_outputs(); }

  FlowShape shape_;
  MaskedTeam::Wiring wiring_;
  std::vector<Rows> memory_;  // The conditionals, then the pass's work.
  Floats log_density_;
};

}  // namespace driftmix
