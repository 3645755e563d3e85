#pragma once

#include <optional>
#include <string_view>

#include "core/data/series.hpp"

namespace driftmix {

/// Whether a cell is empty or a usual mark for a missing value: NA, NaN, null, #N/A and the like.
[[nodiscard]] bool is_missing(std::string_view cell);

/// Whether a cell is a word such as "Total", which starts a row of sums or means.
[[nodiscard]] bool is_summary_word(std::string_view cell);
/// Whether it is such a word, or one like "SD" and "Max" that might also be a name, perhaps with others after it.
[[nodiscard]] bool names_a_statistic(std::string_view cell);
/// Whether a cell holds a number, a date or a time of day.
[[nodiscard]] bool is_datum(std::string_view cell);

/// The number in a cell, given the decimal mark ('.' or ','). Thousands may be grouped by the other mark, by spaces or
/// by apostrophes.
[[nodiscard]] std::optional<double> parse_number(std::string_view cell, char decimal);

/// The same for a cell on its own, whose last point or comma is taken for the decimal mark.
[[nodiscard]] std::optional<double> parse_lone_number(std::string_view cell);
/// How a cell such as "<0.5" or "≥400" was observed, and the text of its number.
[[nodiscard]] std::pair<CellKind, std::string_view> split_censoring(std::string_view cell);

/// Works out the decimal mark of some cells.
struct DecimalVote {
  long points = 0;          ///< Cells that only read with a decimal point.
  long commas = 0;          ///< Cells that only read with a decimal comma.
  long either = 0;          ///< Cells that read the same with both.
  long unclear_points = 0;  ///< Cells like 1.234.
  long unclear_commas = 0;  ///< Cells like 1,234.

  /// Returns whether the cell is a number under some mark.
  bool add(std::string_view cell);
  /// The same, more quickly, for a cell that `to_number` has read.
  void add_plain(std::string_view cell);
  /// The mark that the cells prove, if they do.
  [[nodiscard]] std::optional<char> proven() const;
};

}  // namespace driftmix
