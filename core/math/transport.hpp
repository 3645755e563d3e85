#pragma once

#include "driftmix/distribution.hpp"

// Exact optimal transport between two samples.
namespace driftmix {

/// Points, one per row, whose weights count only relative to each other.
struct PointCloud {
  Matrix x;
  Vector w = Vector::Ones(x.rows());

  /// All of the points, or `most` of them at random, in their order.
  [[nodiscard]] PointCloud at_most(Index most, Rng& rng) const;
};

enum class GroundCost { distance, squared_distance };

/// The least mean cost at which `from` can be moved onto `to`. Memory is linear in the points.
[[nodiscard]] double transport_cost(const PointCloud& from, const PointCloud& to, GroundCost cost);

/// Pairs of points, one of each sample, with the share of the whole mass that moves between them.
struct Coupling {
  Indices from;
  Indices to;
  Vector mass;
};

/// The coupling of the least mean squared distance. Every weight must be above zero.
[[nodiscard]] Coupling optimal_coupling(const PointCloud& from, const PointCloud& to);

}  // namespace driftmix
