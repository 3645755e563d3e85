#pragma once

#include "methods/moving/mixture.hpp"

namespace driftmix {

/// The squared MMD between a moving mixture and snapshots, as a function of the coefficients of its means, weights and
/// scales. A row's influence on it is bounded, however far out the row lies.
class MovingDiscrepancy {
 public:
  /// `data` must outlive this.
  MovingDiscrepancy(MovingMixture start, const Snapshots& data, double bandwidth);

  [[nodiscard]] Vector parameters();
  [[nodiscard]] const MovingMixture& mixture() const { return mixture_; }
  /// Moves the mixture to `parameters`, and returns the loss there, up to a constant.
  double operator()(const Vector& parameters, Vector& gradient);

 private:
  MovingMixture mixture_;
  const Snapshots& data_;
  Vector widths_;
};

/// Minimises that discrepancy by Adam.
[[nodiscard]] MovingMixture refine_by_mmd(const MovingMixture& start, const Snapshots& data, double bandwidth);

}  // namespace driftmix
