#pragma once

#include "core/math/transport.hpp"
#include "core/model/mixture.hpp"

namespace driftmix::drift {

inline constexpr Index most_clusters = 64;

/// How points become a Gaussian mixture. Each point gets a kernel in the shape of its cluster, and is drawn towards the
/// cluster's mean so that the cluster keeps its covariance (West, 1993).
struct KernelSmoothing {
  double bandwidth;  ///< In the cluster's deviations. At one, each cluster is a single Gaussian.
  Vector variance_floor;

  /// `clusters` has each point's number, and the points stand for so many `rows`. The weights sum to `total`.
  [[nodiscard]] std::vector<GaussianGroup> operator()(const PointCloud& points, const Indices& clusters, Index rows,
                                                      double total = 1) const;
};

/// Each row's cluster, of at most `most`. They are small, so that a far row widens no other's kernel.
[[nodiscard]] Indices clusters_of(const PointCloud& rows, Index most, std::uint64_t seed);

}  // namespace driftmix::drift
