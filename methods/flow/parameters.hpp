#pragma once

#include "driftmix/distribution.hpp"
#include "methods/flow/shape.hpp"

namespace driftmix {

using Floats = Eigen::VectorXf;
using FloatMatrix = Eigen::MatrixXf;

/// One for the parameters that keep each output blind to its own and later coordinates, and zero for the rest.
[[nodiscard]] Floats flow_mask(const FlowShape& shape);
/// Parameters of a flow that is near the identity.
[[nodiscard]] Floats initial_flow(const FlowShape& shape, Rng& rng);

}  // namespace driftmix
