#pragma once

#include <functional>

#include "core/io/csv_reader.hpp"

namespace driftmix {

/// The lines, in ascending order, of rows that sum other rows up. Such a row starts with words. Either every row with
/// those words holds one statistic of the rows above it, or they name a statistic and stand only at the foot. `next`
/// moves a copy of `body` to the next row.
[[nodiscard]] std::vector<long> summary_lines(const CsvReader& body, const std::function<bool(CsvReader&)>& next);

}  // namespace driftmix
