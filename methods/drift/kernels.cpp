#include "methods/drift/kernels.hpp"

#include <span>

#include "core/base/indices.hpp"
#include "core/math/distances.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::drift {

ClusteredPoints::ClusteredPoints(const Indices& clusters) : ClusteredPoints(clusters, all_indices(count(clusters))) {}

ClusteredPoints::ClusteredPoints(const Indices& clusters, const Indices& own_rows)
    : members(rows_by(count(own_rows), [&](Index point) { return clusters[own_rows[point]]; })),
      rows(count(clusters)) {}

std::vector<GaussianGroup> KernelSmoothing::operator()(const PointCloud& points, const ClusteredPoints& clusters,
                                                       double total) const {
  const auto n = static_cast<double>(clusters.rows);
  const Vector shares = points.w / points.w.sum();
  // A cluster of few rows borrows the variances that are usual in its snapshot, and those borrow the standard unit.
  Vector usual = Vector::Constant(points.x.cols(), 1 / (n * n));
  std::vector<GaussianGroup> groups;
  groups.reserve(clusters.members.size());
  for (const Indices& members : clusters.members) {
    const std::span<const Index> own(members);  // Eigen would copy a vector of indices.
    Matrix x = points.x(own, Eigen::indexing::all);
    Vector weights = shares(own);
    Matrix covariance = weighted_covariance(x, weights);
    groups.push_back({std::move(weights), std::move(x), std::move(covariance)});
    usual += groups.back().weights.sum() * groups.back().covariance.diagonal();
  }
  const double borrowed_rows = static_cast<double>(points.x.cols()) / 2;
  const double kept = std::sqrt(1 - bandwidth * bandwidth);
  for (GaussianGroup& group : groups) {
    const double borrowed = borrowed_rows / (borrowed_rows + n * group.weights.sum());
    const Vector mean = weighted_mean(group.means, group.weights);
    group.covariance *= (1 - borrowed) * bandwidth * bandwidth;
    group.covariance.diagonal() += borrowed * bandwidth * bandwidth * usual + variance_floor;
    group.covariance.diagonal() *= 1 + 1e-9;  // A very far row leaves a matrix that rounding could make singular.
    group.means = (kept * group.means).rowwise() + (1 - kept) * mean.transpose();
    group.weights *= total;
    if (kept == 0) group = gaussian(group.weights.sum(), mean, group.covariance);
  }
  return groups;
}

Indices clusters_of(const PointCloud& rows, Index most, std::uint64_t seed) {
  constexpr Index usual_rows_each = 25;
  Rng rng(seed, "drift clusters");
  return k_means(rows.x, rows.w, std::clamp<Index>(rows.x.rows() / usual_rows_each, 1, most), rng);
}

}  // namespace driftmix::drift
