#include "core/io/csv_writer.hpp"

#include <cmath>

#include "core/base/dates.hpp"
#include "core/base/strings.hpp"
#include "core/data/labels.hpp"
#include "core/io/files.hpp"

namespace driftmix {

void CsvWriter::add(std::string_view cell) {
  // Quotes tell a label from a comment, or from a mark for a missing one.
  const bool quoted = cell.find_first_of(",;\t|\"\r\n") != std::string_view::npos || cell.starts_with('#') ||
                      (!cell.empty() && is_missing_label(cell));
  if (quoted) text_ += '"';
  for (const char c : guarded(cell)) text_.append(c == '"' ? 2 : 1, c);
  text_ += quoted ? "\"," : ",";
}

void CsvWriter::add(double cell) {
  if (!std::isnan(cell)) fmt::format_to(std::back_inserter(text_), "{}", cell);
  text_ += ',';
}

void CsvWriter::add(const Frame::Column& column, Index row) {
  const double value = column.values[row];
  if (std::isnan(value)) return add(value);
  switch (column.kind) {
    case Frame::Kind::number:
      return add(value);
    case Frame::Kind::integer:
      return add(static_cast<Index>(value));
    case Frame::Kind::date:
      return add(format_date(value));
    case Frame::Kind::clock:
      return add(format_clock(value));
    case Frame::Kind::text:
      return add(column.text(row));
  }
}

void CsvWriter::rows(const Frame& frame) {
  for (Index row = 0; row < frame.rows(); ++row) {
    for (const Frame::Column& column : frame.columns()) add(column, row);
    text_.back() = '\n';
  }
}

std::string to_csv(const Frame& frame) {
  CsvWriter writer(frame.names());
  writer.rows(frame);
  return writer.text();
}

std::string to_csv_rows(const Frame& frame) {
  CsvWriter writer;
  writer.rows(frame);
  return writer.text();
}

}  // namespace driftmix
