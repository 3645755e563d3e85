#pragma once

#include "core/data/support.hpp"

// Cells that are censored or missing.
namespace driftmix {

/// The range in which a cell of a continuous value lies.
[[nodiscard]] Interval range_of(double x, CellKind cell);

/// The rows whose value `j` is exact, and those in which it is not missing.
[[nodiscard]] Indices exact_rows(const Series& rows, Index j);
[[nodiscard]] Indices observed_rows(const Series& rows, Index j);
/// The rows that have value `j`, with that alone.
[[nodiscard]] Series rows_of_value(const Series& rows, Index j);
/// The rows that have each set of values, and lack the others.
[[nodiscard]] std::map<Indices, Indices> rows_by_values(const Series& rows);

/// From the highest limit that a cell of value `j` is below, to the lowest that one is above.
[[nodiscard]] Interval within_limits(const Series& rows, Index j);
[[nodiscard]] Support within_limits(const Series& rows);
[[nodiscard]] Matrix clipped_to(Matrix x, const Support& limits);
/// `x` with each value brought in to those limits. Up to them, every cell of `rows` can be compared as a plain number.
[[nodiscard]] Matrix clipped_to_limits(Matrix x, const Series& rows);

/// Each missing cell gets the number of the row before it, or of the first that has one, and so a value that is usual
/// at its time.
[[nodiscard]] Series with_stand_ins(Series sorted);

}  // namespace driftmix
