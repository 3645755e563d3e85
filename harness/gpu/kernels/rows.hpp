#pragma once

#include <array>

#include "core/math/formulas.hpp"
#include "harness/gpu/kernels/block.hpp"
#include "simulation/formulas.hpp"

namespace driftmix::gpu {

template <class T>
using PerTime = std::array<T, observed_times>;

/// The snapshots of a simulation, row by row. Every row has weight one.
struct Rows {
  Index d = 0;
  std::array<Index, observed_times + 1> bounds{};
  Real* x = nullptr;

  [[nodiscard]] DRIFTMIX_PORTABLE Index size() const { return bounds[observed_times]; }
  [[nodiscard]] DRIFTMIX_PORTABLE Index length(Index time) const { return bounds[time + 1] - bounds[time]; }
  [[nodiscard]] DRIFTMIX_PORTABLE Real* row(Index r) const { return x + r * d; }
  [[nodiscard]] DRIFTMIX_PORTABLE Real* snapshot(Index time) const { return row(bounds[time]); }
  [[nodiscard]] DRIFTMIX_PORTABLE Index time_of(Index r) const {
    Index time = 0;
    while (r >= bounds[time + 1]) ++time;
    return time;
  }
};

[[nodiscard]] DRIFTMIX_PORTABLE inline Real squared_distance(const Real* a, const Real* b, Index d) {
  Real sum = 0;
  for (Index j = 0; j < d; ++j) sum += (a[j] - b[j]) * (a[j] - b[j]);
  return sum;
}

/// The mean of `value(r)` over the rows below `n` for which `member(r)` holds.
template <class Member, class Value>
[[nodiscard]] DRIFTMIX_PORTABLE Real mean_where(Index n, Member member, Value value) {
  double sum = 0;
  Index members = 0;
  for (Index r = 0; r < n; ++r) {
    if (!member(r)) continue;
    sum += value(r);
    ++members;
  }
  return static_cast<Real>(sum / static_cast<double>(members));
}

/// Fills `out` with `value(i)` in ascending order, by a bitonic network.
template <class T, class Value>
DRIFTMIX_PORTABLE void sort_into(const Block& block, Index n, T* out, Value value) {
  block.each(n, [&](Index i) { out[i] = value(i); });
  for (Index run = 1; run < n; run *= 2) {
    // Comparing with the mirror image first lets every run ascend, so `n` need not be a power of two.
    for (Index gap = run, mask = 2 * run - 1; gap > 0; mask = gap /= 2) {
      block.each(n, [&](Index i) {
        const Index partner = i ^ mask;
        if (partner > i && partner < n && out[partner] < out[i]) exchange(out[i], out[partner]);
      });
    }
  }
}

/// The quantile of the smallest `kept` of `n` values. `work` holds `n`.
template <class T, class Value>
DRIFTMIX_PORTABLE double quantile(const Block& block, Index n, Index kept, double p, T* work, Value value) {
  sort_into(block, n, work, value);
  const double result = quantile_from_order(kept, p, [&](Index i) { return work[i]; });
  block.sync();
  return result;
}

}  // namespace driftmix::gpu
