#pragma once

#include "driftmix/data.hpp"

namespace driftmix {

/// The points at which to evaluate a model with these `columns`. They are matched by name, and by position if the
/// table shares none of the names. Covariates that the table has no column for are NaN.
[[nodiscard]] Observations read_points(const Table& table, const Columns& columns, ColumnChoice choice, Notes& notes);

/// A time as a user types it, of the same kind as `columns`.
[[nodiscard]] double parse_time(std::string_view text, const Columns& columns, std::optional<DateOrder> order = {});

/// A stretch of time as a user types it for `option`: a number, or for dates also a duration such as 12h. Empty text
/// gives nothing.
[[nodiscard]] std::optional<double> parse_width(std::string_view option, std::string_view text, const Columns& columns);

}  // namespace driftmix
