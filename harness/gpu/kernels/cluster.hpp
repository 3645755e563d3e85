#pragma once

#include "harness/gpu/kernels/k_means.hpp"
#include "harness/gpu/kernels/mixture.hpp"
#include "methods/mmd/formulas.hpp"

namespace driftmix::gpu {

/// The start of step 1: `k_means`, and `components_of_clusters` in no particular order.
struct Cluster {
  Rows rows;
  RandomStream stream;
  const Real* variance_floor;
  Mixture<Real> out;  ///< Its means and covariances.
  Real* nearest;      ///< These three hold a value per row.
  double* odds;
  Index* labels;
  Index* members;         ///< Per cluster.
  Real* pooled;           ///< Per coordinate.
  bool complete = false;  ///< No cluster became empty.

  DRIFTMIX_PORTABLE void run(const Block& block) {
    const KMeans clusters{rows.x, rows.size(), rows.d, out.groups, out.means, nearest, odds, labels, members};
    RandomStream draws = stream;
    if (!clusters.run(block, draws)) return;
    set_covariances(block, clusters);
    block.once([&] { complete = true; });
  }

 private:
  DRIFTMIX_PORTABLE void set_covariances(const Block& block, const KMeans& clusters) const {
    const Index d = rows.d;
    block.each(out.groups * d * d, [&](Index entry) {
      const Index s = entry / (d * d);
      const auto offset = [&](Index r, Index j) { return rows.row(r)[j] - out.mean(s)[j]; };
      out.covariances[entry] =
          clusters.mean_in(s, [&](Index r) { return offset(r, entry % d) * offset(r, entry / d % d); });
    });
    block.each(d, [&](Index j) {
      pooled[j] = variance_floor[j] + static_cast<Real>(mmd::unseen_variance(out.groups, rows.size()));
      for (Index s = 0; s < out.groups; ++s)
        pooled[j] += out.covariance(s)[j * d + j] * static_cast<Real>(members[s]) / static_cast<Real>(rows.size());
    });
    block.each(out.groups, [&](Index s) { mmd::shrink_cluster(out.covariance(s), d, members[s], pooled); });
  }
};

}  // namespace driftmix::gpu
