#pragma once

#include "driftmix/data.hpp"

// Times from a table, a frame or a user's words.
namespace driftmix {

/// The times of a table's rows, and how they are written.
struct TimeColumn {
  Vector values;
  Columns columns;
  std::vector<std::size_t> taken;  ///< The column, and any with its times of day.
};

/// Reads a column, or a column of dates with the times of day that stand beside it. Points get the clock and the unit
/// `of_model`, which also says whether numbers such as 20250317 are dates.
[[nodiscard]] TimeColumn read_times(const Table& table, std::size_t column, const Columns* of_model, Notes& notes);

/// Throws InputError unless they are of the same kind as those of `columns`.
[[nodiscard]] Vector times_like(const Frame::Column& column, const Columns& columns);

/// A time as a user types it, of the same kind as `columns`.
[[nodiscard]] double parse_time(std::string_view text, const Columns& columns, std::optional<DateOrder> order = {});

/// A stretch of time as a user types it for `option`: a number, or for dates and durations also one such as 12h. Empty
/// text gives nothing.
[[nodiscard]] std::optional<double> parse_width(std::string_view option, std::string_view text, const Columns& columns);

}  // namespace driftmix
