#include "methods/drift/kernels.hpp"

#include "core/base/indices.hpp"
#include "core/math/distances.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::drift {

std::vector<GaussianGroup> KernelSmoothing::operator()(const PointCloud& points, const Indices& clusters, Index rows,
                                                       double total) const {
  const auto n = static_cast<double>(rows);
  const Vector shares = points.w / points.w.sum();
  // A cluster of few rows borrows the variances that are usual in its snapshot, and those borrow the standard unit.
  Vector usual = Vector::Constant(points.x.cols(), 1 / (n * n));
  std::vector<GaussianGroup> groups;
  for (const Indices& own : rows_by(count(clusters), [&](Index row) { return clusters[row]; })) {
    const Matrix x = points.x(own, Eigen::indexing::all);
    groups.push_back({shares(own), x, weighted_covariance(x, shares(own))});
    usual += groups.back().weights.sum() * groups.back().covariance.diagonal();
  }
  const double borrowed_rows = static_cast<double>(points.x.cols()) / 2;
  const double kept = std::sqrt(1 - bandwidth * bandwidth);
  for (GaussianGroup& group : groups) {
    const double borrowed = borrowed_rows / (borrowed_rows + n * group.weights.sum());
    const Eigen::RowVectorXd mean = weighted_mean(group.means, group.weights).transpose();
    group.covariance *= (1 - borrowed) * bandwidth * bandwidth;
    group.covariance.diagonal() += borrowed * bandwidth * bandwidth * usual + variance_floor;
    group.covariance.diagonal() *= 1 + 1e-9;  // A very far row leaves a matrix that rounding could make singular.
    group.means = (kept * group.means).rowwise() + (1 - kept) * mean;
    group.weights *= total;
    if (kept == 0) group = gaussian(group.weights.sum(), mean.transpose(), group.covariance);
  }
  return groups;
}

Indices clusters_of(const PointCloud& rows, Index most, std::uint64_t seed) {
  constexpr Index usual_rows_each = 25;
  Rng rng(seed, "drift clusters");
  return k_means(rows.x, rows.w, std::clamp<Index>(rows.x.rows() / usual_rows_each, 1, most), rng);
}

}  // namespace driftmix::drift
