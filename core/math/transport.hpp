#pragma once

#include "core/base/types.hpp"

// Exact optimal transport between two samples.
namespace driftmix {

/// Points, one per row, whose weights count only relative to each other.
struct PointCloud {
  Matrix x;
  Vector w = Vector::Ones(x.rows());
};

enum class GroundCost { distance, squared_distance };

/// The least mean cost at which `from` can be moved onto `to`. Memory is linear in the points.
[[nodiscard]] double transport_cost(const PointCloud& from, const PointCloud& to, GroundCost cost);

}  // namespace driftmix
