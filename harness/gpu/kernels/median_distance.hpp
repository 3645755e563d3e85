#pragma once

#include "harness/gpu/kernels/rows.hpp"

namespace driftmix::gpu {

/// The exact median distance between the rows of one snapshot.
struct MedianDistance {
  Rows rows;
  Index time;
  Real* work;  ///< One value per pair.
  double median = 0;

  DRIFTMIX_PORTABLE void run(const Block& block) {
    const Index n = rows.length(time);
    const Index pairs = n * (n - 1) / 2;
    const Real* x = rows.snapshot(time);
    // Each row against the next, then against the one after, and so on round a circle, meets every pair once.
    const double found = quantile(block, pairs, pairs, 0.5, work, [&](Index pair) {
      const Index a = pair % n;
      return std::sqrt(squared_distance(x + a * rows.d, x + (a + pair / n + 1) % n * rows.d, rows.d));
    });
    block.once([&] { median = found; });
  }
};

}  // namespace driftmix::gpu
