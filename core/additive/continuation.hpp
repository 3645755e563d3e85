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

struct Continuation {
  Vector means;
  Vector variances;
  double log_evidence;  ///< In units of the means' errors, so that it compares one scale of the values with another.
};

[[nodiscard]] Continuation continuation(const CurveMeans& seen, const Vector& times);

}  // namespace driftmix
