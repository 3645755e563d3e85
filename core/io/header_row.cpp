#include "core/io/header_row.hpp"

#include <algorithm>
#include <map>

#include "core/base/strings.hpp"
#include "core/io/headings.hpp"
#include "core/io/numbers.hpp"

namespace driftmix {
namespace {

struct RowShape {
  std::size_t filled = 0;
  std::size_t data = 0;  ///< Cells with a number or a date.
};

RowShape shape_of(const CsvReader& row) {
  RowShape shape;
  for (std::size_t column = 0; column < row.size(); ++column) {
    shape.filled += row[column].empty() ? 0 : 1;
    shape.data += is_datum(row[column]) ? 1 : 0;
  }
  return shape;
}

bool is_bracketed(const std::string& cell) { return cell.starts_with('(') || cell.starts_with('['); }

/// A ratio, a share, degrees, or a common unit with any metric prefix.
bool is_unit(const std::string& cell) {
  const bool has_sign =
      cell.size() <= 16 && (cell.find_first_of("/%") != std::string::npos || contains(cell, "\u00b0"));
  const std::string key = squashed(cell);
  const std::string_view stem =
      std::string_view(key).substr(!key.empty() && contains("kdcmunp", key.substr(0, 1)) ? 1 : 0);
  return is_bracketed(cell) || (has_sign && !is_missing(cell)) || matches(stem, "g m l s v hz pa mol cal") ||
         matches(
             key,
             "g m l s h d min sec hr hrs hours days weeks months years yr yrs wk deg* mmhg bpm ppm iu lb lbs in units");
}

/// Whether a row of words says what the columns of the row above are measured in: most of it is units, or only the row
/// above names a time.
bool gives_units(const std::vector<std::string>& cells, const std::vector<std::string>& above) {
  const auto units = std::ranges::count_if(cells, is_unit);
  const auto filled = std::ranges::count_if(cells, [](const std::string& cell) { return !cell.empty(); });
  const auto filled_above = std::ranges::count_if(above, [](const std::string& cell) { return !cell.empty(); });
  if (std::ranges::count_if(cells, is_bracketed) == filled) return true;
  if (filled > filled_above) return false;
  const bool loses_the_time = std::ranges::any_of(above, names_a_time) && std::ranges::none_of(cells, names_a_time);
  const bool is_short = std::ranges::all_of(cells, [](const std::string& cell) { return cell.size() <= 8; });
  return (2 * units >= filled && units > std::ranges::count_if(above, is_unit) &&
          (2 * units > filled || loses_the_time)) ||
         (units > 0 && loses_the_time && is_short);
}

/// The first row that has as many numbers and dates as most do. Row 0 stands before all.
std::size_t first_row_of_data(const std::vector<CsvReader>& rows) {
  std::map<std::size_t, int> frequency;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    if (const std::size_t data = shape_of(rows[i]).data; data > 0) ++frequency[data];
  }
  std::size_t usual = 1;
  for (const auto& [data, times] : frequency) {
    if (!frequency.contains(usual) || times >= frequency.at(usual)) usual = data;
  }
  std::size_t first = 1;
  while (first < rows.size() && shape_of(rows[first]).data < usual) ++first;
  return first;
}

/// The row of names, and the last row of units or the like below it. Zero is none.
struct HeaderSpan {
  std::size_t names = 0;
  std::size_t last = 0;
};

/// The names are the fullest row of words above the data. Of two such rows the later one wins, unless it gives units.
HeaderSpan header_above(const std::vector<CsvReader>& rows, std::size_t first) {
  HeaderSpan span;
  for (std::size_t i = 1; i < std::min(first, rows.size()); ++i) {
    const RowShape shape = shape_of(rows[i]);
    const std::vector<std::string> cells = rows[i].row();
    const bool is_below_header = span.names > 0 && span.last == i - 1;
    const bool is_more_of_units =
        span.last > span.names && shape.data == 0 && shape.filled < shape_of(rows[span.names]).filled;
    if (is_below_header && (is_more_of_units || (shape.data == 0 && gives_units(cells, rows[span.names].row())))) {
      span.last = i;
      continue;
    }
    if (shape.data > 0 || std::ranges::all_of(cells, is_missing)) continue;
    const auto marks_a_gap = [](const std::string& cell) { return !cell.empty() && is_missing(cell); };
    if (span.names > 0 && shape.filled == shape_of(rows[span.names]).filled && std::ranges::any_of(cells, marks_a_gap))
      continue;
    if (span.names == 0 || shape.filled >= shape_of(rows[span.names]).filled) span = {i, i};
    if (first == rows.size()) break;  // A table of words alone.
  }
  return span;
}

}  // namespace

bool is_remark(const CsvReader& row, std::size_t width) {
  return !is_missing(row[0]) && !is_datum(row[0]) && row.filled_size() == 1 && width > 1;
}

HeaderRow HeaderRow::of(const CsvReader& start, bool wide) {
  constexpr std::size_t lookahead = 200;
  std::vector<CsvReader> rows{start};
  for (CsvReader reader = start; rows.size() <= lookahead && reader.next();) rows.push_back(reader);
  if (rows.size() == 1) throw InputError("{} is empty", start.name());
  const std::size_t first = first_row_of_data(rows);
  HeaderSpan span = header_above(rows, first);
  const std::size_t width = first < rows.size() ? rows[first].filled_size() : 0;
  if (wide && (span.names == 0 || shape_of(rows[span.names]).filled < 2) && first + 1 < rows.size())
    span = {first, first};
  if (span.names == 0 && first > 1) span = {1, 1};  // Headings with a number among them.

  const CsvReader& names = rows[span.names];
  HeaderRow header{{}, rows[span.last], span.names > 0 && !(is_remark(names, width) && names.size() == 1 && width > 2)};
  if (!header.is_present) {
    header.headings = numbered("column", static_cast<Index>(rows[first].size()));
    return header;
  }
  header.headings = names.row();
  if (start.delimiter() == ' ') header.headings.resize(names.filled_size());
  // R writes no heading above its row names.
  if (width == header.headings.size() + 1 && rows[first][0] == "1" && first + 1 < rows.size() &&
      rows[first + 1][0] == "2")
    header.headings.insert(header.headings.begin(), "");
  return header;
}

}  // namespace driftmix
