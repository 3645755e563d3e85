#pragma once

#include "core/math/transport.hpp"

namespace driftmix::drift {

inline constexpr Index most_clusters = 64;

/// Points that stand for the rows of a snapshot, sorted into those rows' clusters.
struct ClusteredPoints {
  /// A point for each row, whose cluster is given.
  explicit ClusteredPoints(const Indices& clusters);
  /// The points stand for `own_rows`, which may repeat.
  ClusteredPoints(const Indices& clusters, const Indices& own_rows);

  std::vector<Indices> members;
  Index rows;
};

/// How points become a Gaussian mixture. Each point gets a kernel in the shape of its cluster, and is drawn towards the
/// cluster's mean so that the cluster keeps its covariance (West, 1993).
struct KernelSmoothing {
  double bandwidth;  ///< In the cluster's deviations. At one, each cluster is a single Gaussian.
  Vector variance_floor;

  /// The weights sum to `total`.
  [[nodiscard]] std::vector<GaussianGroup> operator()(const PointCloud& points, const ClusteredPoints& clusters,
                                                      double total = 1) const;
};

/// Each row's cluster, of at most `most`. They are small, so that a far row widens no other's kernel.
[[nodiscard]] Indices clusters_of(const PointCloud& rows, Index most, std::uint64_t seed);

}  // namespace driftmix::drift
