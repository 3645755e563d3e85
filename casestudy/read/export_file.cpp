#include "casestudy/read/export_file.hpp"

#include <algorithm>

#include "casestudy/read/nested_formats.hpp"
#include "casestudy/read/section_reader.hpp"
#include "core/base/strings.hpp"
#include "core/io/numbers.hpp"

namespace driftmix::cgm {
namespace {

/// Headings for a table that starts with its first row: Nightscout's API, or one whose columns the user has numbered.
Headings supplied_headings(const CsvReader& first, const ColumnNames& names) {
  constexpr double milliseconds_of_2001 = 1e12;
  Headings headings;
  if (scan_date(first[0]) && to_number(first[1]) > milliseconds_of_2001)
    headings = {"dateString", "date", "sgv", "direction", "device"};
  const bool numbered = names.has("glucose") && to_number(names.of_role.at("glucose")) && !is_all_words(first);
  if (headings.empty() && !numbered) return {};
  while (headings.size() < first.size()) headings.push_back(fmt::format("column{}", headings.size() + 1));
  return headings;
}

/// The section whose header `reader` stands on or comes to. `passed` counts the rows of data before it.
std::optional<Section> next_section(CsvReader reader, const ColumnNames& names, Index& passed) {
  constexpr long title_rows = 100;  // In these, even a row with numbers may be the header.
  do {
    const bool words = is_all_words(reader);
    if (words || reader.line() <= title_rows) {
      if (auto layout = recognise_layout(reader.row(), names)) return Section(reader, reader.row(), std::move(*layout));
    }
    if (!words) ++passed;
  } while (reader.next());
  return std::nullopt;
}

std::optional<Section> first_section(const CsvReader& start, const ReadOptions& options) {
  try {
    CsvReader first = start;
    if (!first.next()) return std::nullopt;
    const Headings supplied = supplied_headings(first, options.columns);
    if (auto layout = recognise_layout(supplied, options.columns)) return Section(start, supplied, std::move(*layout));
    Index titles = 0;
    return next_section(first, options.columns, titles);
  } catch (const InputError&) {
    return std::nullopt;  // Prose with a stray quote is no table.
  }
}

/// Beside a sensor's table, the others of a file are a meter's.
FileContent joined(std::vector<FileContent> sections) {
  const auto is_sensors = [](const FileContent& section) {
    return section.names_a_sensor && !section.readings.empty();
  };
  const bool has_sensor = std::ranges::any_of(sections, is_sensors);
  for (FileContent& section : sections) {
    if (has_sensor && !section.names_a_sensor) section.drop_readings(not_a_sensor_reading);
  }
  std::stable_partition(sections.begin(), sections.end(),
                        [](const FileContent& section) { return !section.readings.empty(); });
  for (std::size_t i = 1; i < sections.size(); ++i) sections[0].absorb(sections[i]);
  return std::move(sections[0]);
}

/// `start` stands before the first row.
std::optional<FileContent> parse_table(const CsvReader& start, const ReadOptions& options, Notes& notes) {
  std::optional<Section> section = first_section(start, options);
  if (!section) return std::nullopt;
  Clock clock(options.format, notes);
  std::vector<FileContent> sections;
  Index other_rows = 0;
  while (section) {
    sections.push_back(read_section(*section, options, clock, notes));
    section = section->stopped_at_header() ? next_section(section->row, options.columns, other_rows) : std::nullopt;
  }
  FileContent content = joined(std::move(sections));
  content.rows += other_rows;
  if (other_rows > 0) content.dropped[not_a_sensor_reading] += other_rows;
  return content;
}

}  // namespace

std::optional<FileContent> parse_export(const TextSource& source, const ReadOptions& options, Notes& notes) {
  const std::string& text = source.text;
  const std::size_t start = text.find_first_not_of(" \t\r\n");
  const char first = start == std::string_view::npos ? ' ' : text[start];
  if (first != '[' && first != '{' && first != '<') return parse_table(source.rows(), options, notes);

  ReadOptions as_csv = options;
  as_csv.format = {.date_order = first == '<' ? DateOrder::dmy : options.format.date_order};
  // A Nightscout site has one wearer, and its `subject` is an uploader.
  if (first != '<' && contains(text, "\"sgv\"")) as_csv.columns.of_role.emplace("id", "none");
  const std::string csv = first == '<' ? ohio_as_csv(text, source.name) : json_as_csv(text, source.name);
  return parse_table({csv, source.name, ','}, as_csv, notes);
}

std::vector<std::string> headings_in(const TextSource& source) {
  constexpr int rows_seen = 100;
  if (source.text.starts_with('{') || source.text.starts_with('[')) return {};
  try {
    CsvReader reader = source.rows();
    for (int row = 0; row < rows_seen && reader.next(); ++row) {
      if (is_all_words(reader) && has_time_heading(reader.row())) return reader.row();
    }
  } catch (const InputError&) {
    // It is no table.
  }
  return {};
}

}  // namespace driftmix::cgm
