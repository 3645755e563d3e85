#pragma once

#include "casestudy/read/layout.hpp"
#include "core/io/csv_reader.hpp"
#include "core/io/headings.hpp"

namespace driftmix::cgm {

/// The rows under one header. An export may have several tables, one after another. A copy continues from the same
/// place, which is how a column is surveyed before the rows are read.
class Section {
 public:
  /// `reader` stands on the header, or before the first row where there is none.
  Section(CsvReader reader, Headings own_headings, Layout own_layout);

  /// Moves to the next row. Returns false at the end of the text, or at the header of another table.
  bool next();
  [[nodiscard]] bool stopped_at_header() const { return stopped_at_header_; }
  [[nodiscard]] std::string_view operator[](Column column) const { return column ? row[*column] : std::string_view(); }
  /// An error about a cell of this row.
  [[nodiscard]] InputError error(std::size_t column, std::string_view problem) const;

  CsvReader row;
  Headings headings;
  Layout layout;

 private:
  bool stopped_at_header_ = false;
};

/// Whether no cell starts with a digit, as nearly every row of data has one that does.
[[nodiscard]] bool is_all_words(const CsvReader& row);

}  // namespace driftmix::cgm
