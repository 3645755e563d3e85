#pragma once

#include <algorithm>
#include <cmath>

#include "core/base/portable.hpp"

// The formulas of standard units, for both the CPU and the GPU.
namespace driftmix::units {

[[nodiscard]] DRIFTMIX_PORTABLE inline double snap(double value, double grid = 0x1p-24) {
  return std::round(value / grid) * grid;
}

/// The root mean square of residuals, with far outliers pulled in. `quantile(p)` gives the quantiles of their sizes,
/// and `mean(f)` the mean of `f` over those.
template <class Quantile, class Mean>
[[nodiscard]] DRIFTMIX_PORTABLE double robust_spread(Quantile quantile, Mean mean) {
  const double typical = quantile(0.9);
  const double cap = typical > 0 ? 5 * typical : quantile(1.0);
  const auto capped_square = [cap](double size) { return std::min(size / cap, 1.0) * std::min(size / cap, 1.0); };
  return cap > 0 ? cap * std::sqrt(mean(capped_square)) : 0;
}

/// The spread within snapshots, unless they are single values.
[[nodiscard]] DRIFTMIX_PORTABLE inline double chosen_spread(double within, double overall) {
  return within > 1e-6 * overall ? within : overall;
}

/// The least variance, from the median spacing of a column's distinct values.
[[nodiscard]] DRIFTMIX_PORTABLE inline double least_variance(double spacing) {
  const double deviation = std::min(std::max(spacing / 2, 1e-3), 1.0);
  return deviation * deviation;
}

}  // namespace driftmix::units
