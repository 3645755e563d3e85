#pragma once

#include "core/data/formulas.hpp"
#include "harness/gpu/kernels/rows.hpp"

namespace driftmix::gpu {

/// Puts a data set in standard units and canonical order, and splits it for tuning. Double precision, as it runs once.
struct Standardise {
  double* raw;  ///< Overwritten.
  Rows all;
  const Index* places;  ///< Where each row of `all` goes in `split`.
  Real* split;
  Real* variance_floor;
  double* work;  ///< Two values per row.
  std::array<double, most_dims> centre{};
  std::array<double, most_dims> spread{};

  DRIFTMIX_PORTABLE void run(const Block& block) {
    for (Index j = 0; j < all.d; ++j) {
      scale(block, j);
      set_floor(block, j);
    }
    block.each(all.size(), [&](Index r) {
      const Index time = all.time_of(r);
      Index rank = all.bounds[time];
      for (Index other = all.bounds[time]; other < all.bounds[time + 1]; ++other) rank += precedes(other, r) ? 1 : 0;
      for (Index j = 0; j < all.d; ++j)
        all.row(rank)[j] = split[places[rank] * all.d + j] = static_cast<Real>(at(r, j));
    });
  }

 private:
  [[nodiscard]] DRIFTMIX_PORTABLE double& at(Index r, Index j) const { return raw[r * all.d + j]; }

  [[nodiscard]] DRIFTMIX_PORTABLE bool precedes(Index a, Index b) const {
    for (Index j = 0; j < all.d; ++j) {
      if (at(a, j) != at(b, j)) return at(a, j) < at(b, j);
    }
    return a < b;
  }

  /// Leaves the distances of some rows from their median in the second half of `work`, and returns the median.
  DRIFTMIX_PORTABLE double centre_rows(const Block& block, Index j, Index first, Index n) const {
    const double median = quantile(block, n, n, 0.5, work, [&](Index r) { return at(first + r, j); });
    block.each(n, [&](Index r) { work[all.size() + first + r] = std::abs(at(first + r, j) - median); });
    return median;
  }

  [[nodiscard]] DRIFTMIX_PORTABLE double spread_of_distances(const Block& block) const {
    const Index n = all.size();
    const double* sizes = work + n;
    return units::robust_spread(
        [&](double p) { return quantile(block, n, n, p, work, [&](Index r) { return sizes[r]; }); },
        [&](auto f) { return block.sum(n, [&](Index r) { return f(sizes[r]); }) / static_cast<double>(n); });
  }

  DRIFTMIX_PORTABLE void scale(const Block& block, Index j) {
    const double median = centre_rows(block, j, 0, all.size());
    const double overall = spread_of_distances(block);
    for (Index time = 0; time < observed_times; ++time) centre_rows(block, j, all.bounds[time], all.length(time));
    const double unit = units::chosen_spread(spread_of_distances(block), overall);
    block.split(all.size(), [&](Index r) { at(r, j) = units::snap((at(r, j) - median) / unit); });
    block.once([&] {
      centre[j] = median;
      spread[j] = unit;
    });
  }

  DRIFTMIX_PORTABLE void set_floor(const Block& block, Index j) const {
    const Index gaps = all.size() - 1;
    double* sorted = work + all.size();
    sort_into(block, all.size(), sorted, [&](Index r) { return at(r, j); });
    const auto gap = [&](Index r) { return sorted[r + 1] > sorted[r] ? sorted[r + 1] - sorted[r] : HUGE_VAL; };
    const auto distinct = static_cast<Index>(block.sum(gaps, [&](Index r) { return gap(r) < HUGE_VAL ? 1 : 0; }));
    const double spacing = distinct > 0 ? quantile(block, gaps, distinct, 0.5, work, gap) : 1;
    block.once([&] { variance_floor[j] = static_cast<Real>(units::least_variance(spacing)); });
  }
};

}  // namespace driftmix::gpu
