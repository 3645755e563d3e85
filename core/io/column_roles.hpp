#pragma once

#include "driftmix/data.hpp"

// Which columns are the time and the values, where the user has not said. A role is certain, or these throw an
// InputError that asks for it. Columns that are `taken` have another role.
namespace driftmix {

/// `t` or `time`; else the first column if it says when a row was seen; else the only one that does; else the first.
[[nodiscard]] std::size_t default_time_column(const Table& table, const std::vector<std::size_t>& taken);

/// The numeric columns, but for those that hold codes or are fixed for each subject, which go into `notes`. `taken`
/// starts with the column of `times`. Those that are said to be `discrete` are values, whatever they look like.
[[nodiscard]] std::vector<std::size_t> default_value_columns(const Table& table, const Vector& times,
                                                             const std::vector<std::size_t>& taken,
                                                             const std::vector<std::string>& discrete, Notes& notes);

/// The labels of the subjects of `data`, if a column that `choice` gives no role holds them, or if its table was wide.
[[nodiscard]] Labels default_subjects(const Table& table, const Observations& data, const ColumnChoice& choice);

}  // namespace driftmix
