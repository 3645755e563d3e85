#pragma once

#include "driftmix/data.hpp"

// Which columns are the time and the values, where the user has not said.
namespace driftmix {

/// `t` or `time`; else the first column if its heading names a time or it holds dates; else a later column of dates;
/// else the first column, unless that numbers the rows or the subjects. Throws InputError if nothing is left.
[[nodiscard]] std::size_t default_time_column(const Table& table);

/// The numeric columns that are not `taken`, do not number the rows or the subjects, and are not fixed for each
/// subject. `times` has each row's time. What is left out goes into `notes`.
[[nodiscard]] std::vector<std::size_t> default_value_columns(const Table& table, const Vector& times,
                                                             const std::vector<std::size_t>& taken, Notes& notes);

}  // namespace driftmix
