#include "analysis/groups/ties.hpp"

#include <set>

#include "core/data/snapshots.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Vector mid_levels(const Vector& values, const Vector& weights) {
  Vector levels(values.size());
  const double total = weights.sum();
  double below = 0;
  for (const Indices& tied : rows_by_time(values)) {
    const double own = weights(tied).sum();
    levels(tied).setConstant((below + own / 2) / total);
    below += own;
  }
  return levels;
}

/// The values that are common in some stretch of time, in ascending order.
std::vector<double> common_values(const Series& rows) {
  constexpr double least_share = 0.08;
  constexpr Index least_rows = 4;
  const Snapshots windows = group_automatically(rows);
  std::set<double> common;
  for (Index i = 0; i < windows.size(); ++i) {
    for (const Indices& tied : rows_by_time(windows.x(i).col(0))) {
      if (count(tied) >= least_rows && windows.w(i)(tied).sum() >= least_share * windows.w(i).sum())
        common.insert(windows.x(i)(tied[0], 0));
    }
  }
  return {common.begin(), common.end()};
}

}  // namespace

Vector rank_scores(const Vector& values, const Vector& weights) {
  return mid_levels(values, weights).unaryExpr(&normal_quantile);
}

Vector scores_with_ties(const Series& rows, const Vector& residuals,
                        const std::function<Vector(const Vector&)>& chances, Rng& rng) {
  const std::vector<double> common = common_values(rows);
  if (common.empty()) return rank_scores(residuals, rows.w);
  // Odd classes are the common values, and even ones lie between those.
  const auto class_of = [&](Index row) {
    const auto [first, last] = std::equal_range(common.begin(), common.end(), rows.x(row, 0));
    return (first - common.begin()) + (last - common.begin());
  };
  Vector levels(rows.size());
  Vector counted = Vector::Zero(rows.size());
  Vector below = counted;
  for (const Indices& own : rows_by(rows.size(), class_of)) {
    const bool is_tied = class_of(own[0]) % 2 == 1;
    const Vector within = is_tied ? Vector::NullaryExpr(count(own), [&] { return rng.uniform(); })
                                  : mid_levels(residuals(own), rows.w(own));
    counted(own).setOnes();
    const Vector above = chances(counted);
    levels(own) = below(own) + within.cwiseProduct(above(own) - below(own));
    below = above;
  }
  return rank_scores(levels, rows.w);
}

}  // namespace driftmix
