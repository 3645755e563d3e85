#pragma once

#include "core/math/adam.hpp"
#include "methods/flow/flow.hpp"

namespace driftmix {

/// Adam on minibatches of the log likelihood. A running average of the parameters irons out the batches' noise.
class FlowTrainer {
 public:
  static constexpr Index batch_size = 64;

  /// Rows are jittered within the data's resolution, which stops a flow from piling up on repeated values.
  FlowTrainer(const Flow& start, const Series& rows, const Vector& variance_floor, std::uint64_t seed);

  void advance(int steps, double rate);
  [[nodiscard]] const Floats& average() const { return average_; }

 private:
  void draw_batch();

  Floats t_;
  FloatMatrix z_;  // One column per row, for quick gathering.
  Floats w_;
  FloatMatrix jitter_;
  Rng rng_;
  Indices order_;
  FlowBatch batch_;
  Floats mask_;
  Floats parameters_;
  Floats average_;
  Floats gradient_;
  Floats times_;
  Floats weights_;
  Adam<float> adam_;
  int steps_ = 0;
};

}  // namespace driftmix
