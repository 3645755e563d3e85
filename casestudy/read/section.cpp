#include "casestudy/read/section.hpp"

#include <algorithm>

#include "core/base/strings.hpp"

namespace driftmix::cgm {

Section::Section(CsvReader reader, Headings own_headings, Layout own_layout)
    : row(std::move(reader)), headings(std::move(own_headings)), layout(std::move(own_layout)) {}

bool is_all_words(const CsvReader& row) {
  for (std::size_t column = 0; column < row.size(); ++column) {
    if (!row[column].empty() && is_digit(row[column][0])) return false;
  }
  return true;
}

bool Section::next() {
  while (row.next()) {
    if (row[0].starts_with("---")) continue;  // CareLink announces each device so.
    if (std::ranges::any_of(row[layout.time], is_digit) || !is_all_words(row)) return true;
    const Headings cells = row.row();
    if (cells == headings) continue;  // Joined files repeat their header.
    stopped_at_header_ = has_time_heading(cells) || recognise_layout(cells);
    return !stopped_at_header_;
  }
  return false;
}

InputError Section::error(std::size_t column, std::string_view problem) const {
  // A cell of words may be a name, which must not be repeated.
  const bool shown = std::ranges::any_of(row[column], is_digit);
  return row.error(column, headings[column],
                   fmt::format("{} {}", shown ? "'" + excerpt(row[column]) + "'" : "the cell", problem));
}

}  // namespace driftmix::cgm
