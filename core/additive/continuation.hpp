#pragma once

#include "driftmix/base.hpp"

// Where a curve goes after its last time. It is averaged over a level or a line, each with and without a wandering part
// and a scatter of single times. Each is weighed by how well it would have forecast the later means from the earlier.
namespace driftmix {

/// Estimates of a curve at ascending times of [0, 1].
struct CurveMeans {
  Vector times;
  Vector values;
  Vector variances;
};

/// A row for each of `times`, with the curve's mean and variance there.
[[nodiscard]] Matrix continuation(const CurveMeans& whole, const Vector& times);

}  // namespace driftmix
