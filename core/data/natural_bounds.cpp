#include "core/data/natural_bounds.hpp"

#include "core/data/snapshots.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

bool is_lowest_crowded(const Vector& values) {
  constexpr Index neighbours = 5;
  constexpr Index least_rows = 5;
  constexpr Index crowding = 3;
  double value = values.minCoeff();
  const Index lowest = (values.array() == value).count();
  if (lowest < std::max(least_rows, values.size() / 200)) return false;
  for (Index neighbour = 0; neighbour < neighbours; ++neighbour) {
    value = (values.array() > value).select(values, HUGE_VAL).minCoeff();
    if (value == HUGE_VAL) return false;  // A few categories have no body for a floor to be under.
    if (lowest < crowding * (values.array() == value).count()) return false;
  }
  return true;
}

/// Whether several rows would lie above `high` if nothing held them back, and those of each time were Gaussian.
bool presses_against(const Series& rows, Index j, double high) {
  constexpr double several = 4;
  const Snapshots windows = group_automatically(Series(rows.t, rows.x.col(j)).sorted());
  double beyond = 0;
  for (Index i = 0; i < windows.size(); ++i) {
    const double deviation = std::sqrt(weighted_covariance(windows.x(i), windows.w(i))(0, 0));
    if (deviation > 0) beyond += windows.w(i).sum() * normal_cdf((windows.x(i).mean() - high) / deviation);
  }
  return beyond >= several;
}

}  // namespace

Interval crowded_ends(Vector values) {
  Interval ends;
  if (values.size() == 0) return ends;
  if (is_lowest_crowded(values)) ends.low = values.minCoeff();
  values = -values;
  if (is_lowest_crowded(values)) ends.high = -values.minCoeff();
  return ends;
}

Interval inferred_bounds(const Series& rows, Index j) {
  const Vector values = rows.x.col(j);
  const double least = values.minCoeff();
  const double most = values.maxCoeff();
  Interval bounds = natural_bounds(values);
  const bool comes_near = bounds.high - most <= (most - sample_quantile(values, 0.5)) / 4;
  if (!comes_near || !presses_against(rows, j, bounds.high)) bounds.high = HUGE_VAL;
  if (least > 3 * (most - least) && !std::isfinite(bounds.high)) bounds.low = -HUGE_VAL;
  const Interval crowded = crowded_ends(values);
  return {std::max(bounds.low, crowded.low), std::min(bounds.high, crowded.high)};
}

}  // namespace driftmix
