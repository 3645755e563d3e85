#pragma once

#include "core/io/times.hpp"

namespace driftmix {

/// The points at which to evaluate a model with these `columns`. They are matched by name, and by position only if the
/// table has no header. Covariates that the table has no column for are NaN.
[[nodiscard]] Observations read_points(const Table& table, const Columns& columns, ColumnChoice choice, Notes& notes);

}  // namespace driftmix
