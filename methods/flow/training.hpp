#pragma once

#include "core/estimation/tuning.hpp"
#include "core/math/adam.hpp"
#include "methods/flow/flow.hpp"
#include "methods/flow/formulas.hpp"

namespace driftmix {

/// The layers of a flow after its whitening, with the memory for one batch.
class FlowLayers {
 public:
  virtual ~FlowLayers() = default;
  /// One for each parameter that may be trained, and zero for the rest.
  [[nodiscard]] virtual Floats mask() const = 0;
  /// Hands `training` a pass through these layers.
  virtual void step(flow::Training& training, const flow::TrainingRows& rows, double rate, float* work) = 0;
  [[nodiscard]] virtual Vector log_density(const Floats& parameters, const Vector& t, const FloatMatrix& z) const = 0;
  [[nodiscard]] virtual ProcessPtr process(const Floats& parameters, const Whitening& whitening) const = 0;
};

/// `flow::Training` on the CPU, for any kind of layers. Rows are jittered within the data's resolution, which stops a
/// flow from collapsing onto repeated values.
class FlowTrainer {
 public:
  /// `problem` must outlive this.
  explicit FlowTrainer(const Problem& problem)
      : problem_(problem), whitening_(Whitening::of(problem.all.rows, problem.variance_floor)) {}

  /// Trains on the training rows while the held-out score improves, by the options `steps`, `rate` and `patience`.
  [[nodiscard]] Trial attempt(FlowLayers& layers, Floats start, const Options& options) const;
  /// A short training on all rows, which lets the held-out ones count too.
  [[nodiscard]] ProcessPtr finish(FlowLayers& layers, const Floats& start, int steps, double rate,
                                  std::uint64_t seed) const;
  [[nodiscard]] static Rng stream(std::uint64_t seed) { return Rng(seed, "minibatches"); }

 private:
  const Problem& problem_;
  Whitening whitening_;
};

}  // namespace driftmix
