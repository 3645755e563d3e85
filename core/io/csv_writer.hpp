#pragma once

#include <fmt/format.h>

#include <concepts>
#include <string>
#include <string_view>
#include <vector>

#include <filesystem>
#include "core/data/frame.hpp"
#include "core/io/json.hpp"

namespace driftmix {

/// Builds a CSV table. Numbers keep full precision, NaN is an empty cell, and text that a spreadsheet would run as a
/// formula gets an apostrophe in front.
class CsvWriter {
 public:
  CsvWriter() = default;  ///< For rows that continue a table.
  /// Each argument is a cell or a list of cells.
  template <class... Cells>
  explicit CsvWriter(const Cells&... header) {
    row(header...);
  }

  template <class... Cells>
  void row(const Cells&... cells) {
    (add(cells), ...);
    text_.back() = '\n';
  }

  /// Adds every row of a frame.
  void rows(const Frame& frame);

  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  void add(std::string_view cell);
  void add(double cell);
  void add(const Frame::Column& column, Index row);
  template <std::integral Integer>
  void add(Integer cell) {
    text_ += fmt::format("{:d},", cell);
  }
  void add(const Vector& cells) {
    for (const double cell : cells) add(cell);
  }
  template <class Cell>
  void add(const std::vector<Cell>& cells) {
    for (const Cell& cell : cells) add(cell);
  }

  std::string text_;
};
[[nodiscard]] std::string to_csv_rows(const Frame& frame);

}  // namespace driftmix
