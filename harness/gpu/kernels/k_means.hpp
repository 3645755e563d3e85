#pragma once

#include "driftmix/random_stream.hpp"
#include "harness/gpu/kernels/rows.hpp"

namespace driftmix::gpu {

/// `k_means` on `n` rows.
struct KMeans {
  const Real* x;
  Index n;
  Index d;
  Index k;
  Real* centres;
  Real* nearest;  ///< These three hold a value per row.
  double* odds;
  Index* labels;
  Index* members;  ///< Per cluster.

  /// Every thread makes the same `draws`. Returns false if a cluster became empty.
  [[gnu::noinline]] DRIFTMIX_PORTABLE bool run(const Block& block, RandomStream& draws) const {
    seed(block, draws);
    double previous = HUGE_VAL;
    for (int round = 0; round < KMeansRule::rounds; ++round) {
      const double inertia = block.sum(n, [&](Index r) { return assign(r); });
      if (block.sum(k, [&](Index s) { return count_members(s) == 0 ? 1 : 0; }) > 0) return false;
      block.each(k * d,
                 [&](Index entry) { centres[entry] = mean_in(entry / d, [&](Index r) { return row(r)[entry % d]; }); });
      if (KMeansRule::settled(inertia, previous)) break;
      previous = inertia;
    }
    return true;
  }

  [[nodiscard]] DRIFTMIX_PORTABLE const Real* row(Index r) const { return x + r * d; }
  template <class Value>
  [[nodiscard]] DRIFTMIX_PORTABLE Real mean_in(Index s, Value value) const {
    return mean_where(
        n, [&](Index r) { return labels[r] == s; }, value);
  }

 private:
  DRIFTMIX_PORTABLE void seed(const Block& block, RandomStream& draws) const {
    for (Index s = 0; s < k; ++s) {
      block.once([&] {
        double total = 0;
        for (Index r = 0; r < n; ++r) odds[r] = total += s == 0 ? 1 : nearest[r];
      });
      const auto nearer = [&](Index r, Index centre) {
        const Real square = squared_distance(row(r), row(centre), d);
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
      block.split(d, [&](Index j) { centres[s * d + j] = row(best)[j]; });
      block.each(n, [&](Index r) { nearest[r] = nearer(r, best); });
    }
  }

  /// Labels a row, and returns its squared distance from that centre.
  DRIFTMIX_PORTABLE Real assign(Index r) const {
    Real least = 0;
    for (Index s = 0; s < k; ++s) {
      const Real square = squared_distance(row(r), centres + s * d, d);
      if (s > 0 && !(square < least)) continue;
      least = square;
      labels[r] = s;
    }
    return least;
  }

  DRIFTMIX_PORTABLE Index count_members(Index s) const {
    Index found = 0;
    for (Index r = 0; r < n; ++r) found += labels[r] == s ? 1 : 0;
    return members[s] = found;
  }
};

}  // namespace driftmix::gpu
