#include "analysis/scoring/centile_curves.hpp"

#include "core/data/snapshots.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Vector curve_levels() { return to_vector({0.03, 0.5, 0.97}); }

}  // namespace

Matrix centile_curves(const std::function<DistributionPtr(double)>& at, Interval range, Index times) {
  constexpr double largest_stored = 1e30;
  Matrix curves(range.high > range.low ? times : 1, count(curve_names));
  curves.col(0) = Vector::LinSpaced(curves.rows(), range.low, range.high);
  for (auto row : curves.rowwise()) row.tail(3) = marginal(at(row[0]), {0})->quantile(curve_levels());
  if (curves.hasNaN()) throw std::runtime_error("a centile of the fit is NaN");
  return curves.cwiseMax(-largest_stored).cwiseMin(largest_stored);
}

Matrix sample_centiles(const Series& rows) {
  constexpr Index rows_per_window = 15;
  constexpr Index most_windows = 40;
  const Snapshots windows =
      group_by_count(rows.sorted(), std::clamp<Index>(rows.size() / rows_per_window, 1, most_windows));
  Matrix curves(windows.size(), count(curve_names));
  curves.col(0) = windows.times;
  for (Index i = 0; i < windows.size(); ++i)
    curves.row(i).tail(3) = curve_levels().unaryExpr([&](double p) { return sample_quantile(windows.x(i).col(0), p); });
  return curves;
}

}  // namespace driftmix
