#pragma once

#include "methods/drift/network.hpp"

namespace driftmix::drift {

/// The energy distance 2 E|X - Y| - E|X - X'| - E|Y - Y'| from carried points X to targets Y, without its last term,
/// which no network changes. A point that has a mass counts by its share of the total, and is
/// penalised once that mass has changed over sevenfold.
class EnergyLoss {
 public:
  /// Also writes the derivatives by the states.
  float operator()(const Batch& states, const Batch& targets, Batch& by_states);

 private:
  /// Returns each point's weighted sum of distances from `others`, and adds `factor` times its gradient to `slopes_`.
  Eigen::VectorXf add_pulls(const Batch& others, const Eigen::VectorXf& weights, float factor);

  Batch points_;
  Batch slopes_;
  Batch pairs_;
};

}  // namespace driftmix::drift
