#include "core/data/censoring.hpp"

namespace driftmix {

Interval range_of(double x, CellKind cell) {
  if (cell == CellKind::exact) return {x, x};
  return {is_high_censored(cell) ? x : -HUGE_VAL, is_low_censored(cell) ? x : HUGE_VAL};
}

Indices exact_rows(const Series& rows, Index j) {
  return indices_where(rows.size(), [&](Index row) { return rows.cell(row, j) == CellKind::exact; });
}

Indices observed_rows(const Series& rows, Index j) {
  return indices_where(rows.size(), [&](Index row) { return rows.cell(row, j) != CellKind::missing; });
}

Interval within_limits(const Series& rows, Index j) {
  Interval limits;
  for (Index row = 0; row < rows.cells.rows(); ++row) {
    if (is_low_censored(rows.cell(row, j))) limits.low = std::max(limits.low, rows.x(row, j));
    if (is_high_censored(rows.cell(row, j))) limits.high = std::min(limits.high, rows.x(row, j));
  }
  return limits;
}

Support within_limits(const Series& rows) {
  Support limits(rows.dim());
  for (Index j = 0; j < rows.dim(); ++j) limits[j] = within_limits(rows, j);
  return limits;
}

Matrix clipped_to(Matrix x, const Support& limits) {
  for (Index j = 0; j < x.cols(); ++j) x.col(j) = x.col(j).cwiseMax(limits[j].low).cwiseMin(limits[j].high);
  return x;
}

Matrix clipped_to_limits(Matrix x, const Series& rows) { return clipped_to(std::move(x), within_limits(rows)); }

std::map<Indices, Indices> rows_by_values(const Series& rows) {
  if (rows.cells.size() == 0) return {{all_indices(rows.dim()), all_indices(rows.size())}};
  std::map<Indices, Indices> found;
  for (Index row = 0; row < rows.size(); ++row)
    found[indices_where(rows.dim(), [&](Index j) { return rows.cell(row, j) != CellKind::missing; })].push_back(row);
  return found;
}

Series rows_of_value(const Series& rows, Index j) {
  Series own = rows.with_values({j}).select(observed_rows(rows, j));
  if (own.is_exact()) own.cells = {};
  return own;
}

Series with_stand_ins(Series sorted) {
  for (Index j = 0; j < sorted.cells.cols(); ++j) {
    const Indices observed = observed_rows(sorted, j);
    for (Index row = 0; row < sorted.size() && !observed.empty(); ++row) {
      if (sorted.cell(row, j) == CellKind::missing) sorted.x(row, j) = sorted.x(std::max(row - 1, observed[0]), j);
    }
  }
  return sorted;
}

}  // namespace driftmix
