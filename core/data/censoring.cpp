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

Matrix clipped_to_limits(Matrix x, const Series& rows) {
  for (Index j = 0; j < rows.cells.cols(); ++j) {
    const Interval limits = within_limits(rows, j);
    x.col(j) = x.col(j).cwiseMax(limits.low).cwiseMin(limits.high);
  }
  return x;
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
