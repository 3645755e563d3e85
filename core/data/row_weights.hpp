#pragma once

#include "core/data/series.hpp"

namespace driftmix {

/// Rows as every fit, split and resample takes them.
struct CountedRows {
  Series rows;
  Indices origin;  ///< The given row behind each.
};

/// Counts that add up to no more than this become exactly the repeated rows.
inline constexpr double most_repeated_rows = 200000;

/// States the kind of the weights, drops the rows that have none, and repeats each row as often as it counts. Larger
/// totals become about `most_repeated_rows` copies that share the counts. Throws InputError for a weight out of range.
[[nodiscard]] CountedRows count_out(const Series& given);

}  // namespace driftmix
