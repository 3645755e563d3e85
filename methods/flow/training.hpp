#pragma once

#include "core/math/adam.hpp"
#include "methods/flow/flow.hpp"
#include "methods/flow/formulas.hpp"

namespace driftmix {

/// `flow::Training` on the CPU, with its memory.
class FlowTrainer {
 public:
  static constexpr Index batch_size = flow::batch_size;

  /// Rows are jittered within the data's resolution, which stops a flow from piling up on repeated values.
  FlowTrainer(const Flow& start, const Series& rows, const Vector& variance_floor, std::uint64_t seed);

  void advance(int steps, double rate);
  [[nodiscard]] const Floats& average() const { return average_; }

  [[nodiscard]] static Rng stream(std::uint64_t seed) { return Rng(seed, "minibatches"); }

 private:
  Floats t_;
  FloatMatrix z_;  // One column per row, for quick gathering.
  Floats w_;
  FloatMatrix jitter_;
  Indices order_;
  FlowBatch batch_;
  Floats work_;
  Floats average_;
  flow::Training training_;
};

}  // namespace driftmix
