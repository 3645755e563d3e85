#include "core/io/typed_cells.hpp"

#include "core/base/durations.hpp"
#include "core/base/strings.hpp"

namespace driftmix {
namespace {

double stated_value(const CsvReader& row, std::size_t place, Frame::Column& column) {
  const std::string_view cell = row[place];
  if (cell.empty()) return Frame::missing;
  if (column.kind == Frame::Kind::text) {
    column.labels.emplace_back(cell);
    return static_cast<double>(column.labels.size() - 1);
  }
  const std::optional<double> value = column.kind == Frame::Kind::clock ? scan_clock(cell) : to_number(cell);
  if (!value) throw row.error(place, column.name, fmt::format("'{}' is not of its stated type", excerpt(cell)));
  return *value;
}

std::string spelt_offset(double seconds) {
  return std::isnan(seconds) ? "" : (seconds < 0 ? "-" : "+") + format_clock(std::abs(seconds)).substr(0, 5);
}

}  // namespace

std::string spelt_cell(const Frame::Column& column, Index row) {
  const double value = column.values[row];
  if (std::isnan(value)) return "";
  if (column.kind == Frame::Kind::text) return std::string(trim(column.text(row)));
  if (column.kind == Frame::Kind::date)
    return format_date(value) + (column.utc_offsets.empty() ? "" : spelt_offset(column.utc_offsets[row]));
  if (column.duration_unit > 0 && column.duration_unit < 1)
    return format_elapsed(value * column.duration_unit * seconds_per_day);
  if (column.kind == Frame::Kind::clock) return format_clock(value);
  const bool looks_whole = column.kind == Frame::Kind::number && value == std::round(value);
  return looks_whole ? fmt::format("{:.1f}", value) : fmt::format("{}", value);
}

FramePtr stated_frame(const TextSource& source) {
  CsvReader row = source.rows();
  const std::vector<Frame::Kind>& types = source.format.types;
  if (!row.next() || row.size() != types.size())
    throw InputError("{} has {} columns, and {} states {}", source.name, row.size(), option_name("types"),
                     types.size());
  std::vector<Frame::Column> columns;
  for (std::size_t j = 0; j < types.size(); ++j) columns.push_back({std::string(row[j]), types[j]});
  while (row.next()) {
    if (row.filled_size() > types.size()) throw row.error(types.size(), "", "the row is longer than the header");
    for (std::size_t j = 0; j < types.size(); ++j) columns[j].values.push_back(stated_value(row, j, columns[j]));
  }
  const auto frame = std::make_shared<Frame>();
  for (Frame::Column& column : columns) {
    if (column.kind == Frame::Kind::date) column.utc_offsets.resize(column.values.size());
    frame->append(std::move(column));
  }
  return frame;
}

}  // namespace driftmix
