#pragma once

#include "driftmix/model.hpp"

// How points move, under a model that has learnt a velocity. These throw InputError for any other.
namespace driftmix {

/// Any group, the `point` as the number of its row, the time, and the values to which the point is carried by then.
[[nodiscard]] Frame path_table(const Model& model, const Observations& points, const Vector& times);

/// The velocity on a grid in the plane of the first two values, as `x1`, `x2`, `v1` and `v2`. Each node takes its time
/// and its other values from the nearest of the model's draws at `times`, and has no velocity if none is near.
[[nodiscard]] Frame plane_velocities(const Model& model, const Vector& times);

}  // namespace driftmix
