#pragma once

#include "core/io/series_file.hpp"

// Tables with a row for each subject, and a column for each time: `id,week0,week4`, `country,1990,1991`, or
// `sbp_day1,sbp_day2,dbp_day1,dbp_day2` for two values.
namespace driftmix {

/// Whether the headings alone show that a table is wide.
[[nodiscard]] bool looks_wide(const Table& table);

/// A row for each subject and time, with missing values as NaN. `values`, if any, are the only columns to read. Throws
/// InputError unless two or more headings hold a time.
[[nodiscard]] Observations unfold(const Table& table, const std::vector<std::string>& values, Notes& notes);

}  // namespace driftmix
