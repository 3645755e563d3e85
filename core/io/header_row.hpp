#pragma once

#include "core/io/csv_reader.hpp"

namespace driftmix {

/// Where a table's header is, below any titles and above any rows of units.
struct HeaderRow {
  std::vector<std::string> headings;
  CsvReader body;  ///< Stands before the first row of data.
  bool is_present;

  /// `start` stands before the first row. In a `wide` table the header may hold numbers. Throws InputError if there
  /// are no rows.
  [[nodiscard]] static HeaderRow of(const CsvReader& start, bool wide);
};

/// Whether a row is a title or a footnote: words in the first cell, and nothing else.
[[nodiscard]] bool is_remark(const CsvReader& row, std::size_t width);

}  // namespace driftmix
