#pragma once

#include <functional>

#include "core/io/csv_reader.hpp"

namespace driftmix {

/// The lines, in ascending order, of rows that sum other rows up. Such a row starts with words. Either those name a
/// statistic and it is at the foot, or all its numbers are one statistic of the rows above it. `next` moves a copy of
/// `body` to the next row.
[[nodiscard]] std::vector<long> summary_lines(const CsvReader& body, const std::function<bool(CsvReader&)>& next);

}  // namespace driftmix
