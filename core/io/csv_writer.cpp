#include "core/io/csv_writer.hpp"

#include <cmath>

#include "core/base/strings.hpp"

namespace driftmix {

void CsvWriter::add(std::string_view cell) {
  const bool formula = !cell.empty() && contains("=+-@\t\r", cell.substr(0, 1)) && !to_number(cell);
  const bool quoted = cell.find_first_of(",;\t|\"\r\n") != std::string_view::npos || cell.starts_with('#');
  if (quoted) text_ += '"';
  if (formula) text_ += '\'';
  for (const char c : cell) text_.append(c == '"' ? 2 : 1, c);
  text_ += quoted ? "\"," : ",";
}

void CsvWriter::add(double cell) {
  if (!std::isnan(cell)) fmt::format_to(std::back_inserter(text_), "{}", cell);
  text_ += ',';
}

std::vector<std::string> numbered(std::string_view stem, Index count) {
  std::vector<std::string> names;
  for (Index i = 1; i <= count; ++i) names.push_back(fmt::format("{}{}", stem, i));
  return names;
}

}  // namespace driftmix
