#include "core/regression/regressed_value.hpp"

#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/data/censoring.hpp"
#include "core/data/formulas.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

std::optional<Lattice> lattice_in(const FitTask& task, Index j) {
  const auto found = task.request.lattices.find(task.request.columns.values[j]);
  return found == task.request.lattices.end() ? std::nullopt : std::optional(found->second);
}

/// A count's warp starts a step beyond its end, as log(1 + x) does.
Interval warped_interval(const FitTask& task, Index j) {
  const std::optional<Lattice> lattice = lattice_in(task, j);
  if (!lattice) return task.support[j];
  return {lattice->ends.low - lattice->spacing(), lattice->ends.high + lattice->spacing()};
}

/// The rows that give value `j` its units. A pile of cells on one limit would make any spread look tiny.
Indices rows_with_spread(const Series& rows, Index j) {
  constexpr Index enough_values = 5;
  const Indices exact = exact_rows(rows, j);
  const auto value = [&](Index i) { return rows.x(exact[i], j); };
  return count(rows_by(count(exact), value)) >= enough_values ? exact : observed_rows(rows, j);
}

/// A censored cell ends a little short of a bound. Beyond there a warp squeezes whatever a fit leaves over, which would
/// otherwise pass for values under the limit.
Interval warped_range(const Warp& warp, double x, CellKind cell) {
  constexpr double nearest_share = 1e-4;
  Interval range = range_of(warp(x), cell);
  const auto [low, high] = warp.interval;
  if (is_low_censored(cell) && std::isfinite(low)) range.low = warp(std::lerp(low, x, nearest_share));
  if (is_high_censored(cell) && std::isfinite(high)) range.high = warp(std::lerp(high, x, nearest_share));
  return range;
}

}  // namespace

RegressedValue RegressedValue::of(const FitTask& task, Index j, double power) {
  constexpr double finest_variance = 1e-4;
  const Series& rows = task.rows;
  const Indices observed = observed_rows(rows, j);
  const std::string& name = task.request.columns.values[j];
  if (observed.empty()) throw InputError("'{}' is missing in every row", excerpt(name));
  RegressedValue value{name, Warp::around(rows.x(observed, j), warped_interval(task, j), power)};
  if (const std::optional<Lattice> lattice = lattice_in(task, j)) value.rounding = Rounding{*lattice, value.warp};

  const Indices spread = rows_with_spread(rows, j);
  const Series warped(rows.t(spread), Vector(rows.x(spread, j)).unaryExpr(value.warp), rows.w(spread));
  const Scaling units = Scaling::of(warped, {name});
  value.centre = units.centre[0];
  value.spread = units.spread[0];
  value.standard.least_variance = value.rounding ? finest_variance : variance_floor(units.standardise(warped).x)[0];
  const auto standard = [&](double y) { return units::snap((y - value.centre) / value.spread); };
  for (Index row = 0; row < rows.size(); ++row) {
    const double x = rows.x(row, j);
    const CellKind cell = rows.cell(row, j);
    const Interval range = value.rounding ? value.rounding->range_of(x, cell) : warped_range(value.warp, x, cell);
    value.standard.cells.push_back({standard(range.low), standard(range.high)});
    if (range.low == range.high) value.log_slopes += rows.w[row] * std::log(value.warp.slope(x) / value.spread);
  }
  return value;
}

bool RegressedValue::is_exact() const {
  return std::ranges::all_of(standard.cells, [](const Interval& cell) { return cell.low == cell.high; });
}

double evident_power(const FitTask& task, Index j) {
  constexpr Index enough_rows = 5000;
  if (!warped_interval(task, j).is_bounded()) return 1;
  FitTask part = task;
  part.rows = task.rows.thinned_to(enough_rows);
  const Regression regression(part.rows, task.request.columns.covariates);
  std::vector<WarpEvidence> found(tried_powers.size());
  parallel_for(count(found), [&](Index k) {
    const RegressedValue value = RegressedValue::of(part, j, tried_powers[k]);
    const DistributionalFit fit = value.regressed(regression, Thoroughness::rough);
    found[k] = {fit.log_likelihood + value.log_slopes, fit.complexity(), fit.values[0].log_scale.design_effect};
  });
  return std::round(100 * chances_of_warps(found).dot(to_vector(tried_powers))) / 100;
}

}  // namespace driftmix
