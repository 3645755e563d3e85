#pragma once

#include "gpu/kernels/mixture.hpp"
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
    seed(block);
    double previous = HUGE_VAL;
    for (int round = 0; round < KMeansRule::rounds; ++round) {
      const double inertia = block.sum(rows.size(), [&](Index r) { return assign(r); });
      if (block.sum(out.groups, [&](Index s) { return count_members(s) == 0 ? 1 : 0; }) > 0) return;
      block.each(out.groups * rows.d, [&](Index entry) {
        out.means[entry] = mean_in(entry / rows.d, [&](Index r) { return rows.row(r)[entry % rows.d]; });
      });
      if (KMeansRule::settled(inertia, previous)) break;
      previous = inertia;
    }
    set_covariances(block);
    block.once([&] { complete = true; });
  }

 private:
  template <class Value>
  [[nodiscard]] DRIFTMIX_PORTABLE Real mean_in(Index s, Value value) const {
    return mean_where(
        rows.size(), [&](Index r) { return labels[r] == s; }, value);
  }

  DRIFTMIX_PORTABLE void seed(const Block& block) const {
    RandomStream draws = stream;  // Every thread makes the same draws.
    const Index n = rows.size();
    for (Index s = 0; s < out.groups; ++s) {
      block.once([&] {
        double total = 0;
        for (Index r = 0; r < n; ++r) odds[r] = total += s == 0 ? 1 : nearest[r];
      });
      const auto nearer = [&](Index r, Index centre) {
        const Real square = squared_distance(rows.row(r), rows.row(centre), rows.d);
        return s == 0 ? square : std::min(square, nearest[r]);
      };
      Index best = 0;
      double least = HUGE_VAL;
      for (int draw = 0; draw < KMeansRule::draws; ++draw) {
        const Index centre = draws.pick(odds, n);
        const double inertia = block.sum(n, [&](Index r) { return nearer(r, centre); });
        best = inertia < least ? centre : best;
        least = std::min(least, inertia);
      }
      block.split(rows.d, [&](Index j) { out.mean(s)[j] = rows.row(best)[j]; });
      block.each(n, [&](Index r) { nearest[r] = nearer(r, best); });
    }
  }

  /// Labels a row, and returns its squared distance from that centre.
  DRIFTMIX_PORTABLE Real assign(Index r) const {
    Real least = 0;
    for (Index s = 0; s < out.groups; ++s) {
      const Real square = squared_distance(rows.row(r), out.mean(s), rows.d);
      if (s > 0 && !(square < least)) continue;
      least = square;
      labels[r] = s;
    }
    return least;
  }

  DRIFTMIX_PORTABLE Index count_members(Index s) const {
    Index found = 0;
    for (Index r = 0; r < rows.size(); ++r) found += labels[r] == s ? 1 : 0;
    return members[s] = found;
  }

  DRIFTMIX_PORTABLE void set_covariances(const Block& block) const {
    const Index d = rows.d;
    block.each(out.groups * d * d, [&](Index entry) {
      const Index s = entry / (d * d);
      const auto offset = [&](Index r, Index j) { return rows.row(r)[j] - out.mean(s)[j]; };
      out.covariances[entry] = mean_in(s, [&](Index r) { return offset(r, entry % d) * offset(r, entry / d % d); });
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
