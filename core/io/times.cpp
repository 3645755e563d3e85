#include "core/io/times.hpp"

#include "core/base/dates.hpp"
#include "core/base/durations.hpp"
#include "core/base/error.hpp"
#include "core/base/strings.hpp"

namespace driftmix {
namespace {

/// Dates without a time of day need no zone, even among others that have one.
TimeZone zone_of(const Table& table, const Table::Stamps& stamps, Notes& notes) {
  const std::optional<TimeZone> zone = TimeZone::of(stamps.dates, stamps.utc_offsets);
  if (!zone) notes.push_back(fmt::format("{} has times in several zones, so they are all in UTC now", table.name()));
  for (Index row = 0; row < table.rows() && !(zone && zone->changes.empty()); ++row) {
    if (std::isnan(stamps.utc_offsets[row]) && std::abs(std::fmod(stamps.dates[row], seconds_per_day)) > 0) {
      throw InputError("{}: some times have a time zone and others, such as {}, have none; make them alike",
                       table.name(), format_date(stamps.dates[row]));
    }
  }
  return zone.value_or(TimeZone::utc());
}

TimeColumn read_dates(const Table& table, std::size_t column, const Columns* of_model, Notes& notes) {
  const std::vector<std::string>& headings = table.headings();
  if (!table.is_dated(column))
    notes.push_back(fmt::format("read '{}' as dates, written as YYYYMMDD", headings[column]));
  Table::Stamps stamps = table.stamps(column, notes);
  TimeColumn times{Vector(table.rows()), {.time = headings[column], .dated = true}, {column}};
  const bool midnights =
      std::ranges::none_of(stamps.dates, [](double date) { return std::abs(std::fmod(date, seconds_per_day)) > 0; });
  for (const std::size_t other : {column + 1, table.find("time").value_or(column)}) {
    const auto clocks = midnights && other != column && other < headings.size() ? table.clocks(other) : std::nullopt;
    if (!clocks) continue;
    notes.push_back(fmt::format("joined the dates in '{}' with the times in '{}'", headings[column], headings[other]));
    stamps.dates += *clocks * seconds_per_day;
    times.taken.push_back(other);
    break;
  }
  times.columns.zone = of_model != nullptr ? of_model->zone : zone_of(table, stamps, notes);
  for (Index row = 0; row < table.rows(); ++row)
    times.values[row] = times.columns.zone.time_of(stamps.dates[row], stamps.utc_offsets[row]);
  return times;
}

}  // namespace

TimeColumn read_times(const Table& table, std::size_t column, const Columns* of_model, Notes& notes) {
  const std::string& heading = table.headings()[column];
  const bool may_be_dated = of_model == nullptr || of_model->dated;
  const bool is_timed = table.holds_clocks(column) || table.holds_durations(column);
  if (may_be_dated && is_timed && column > 0 && table.holds_dates(column - 1) && table.clocks(column))
    return read_dates(table, column - 1, of_model, notes);
  const double known_unit = of_model == nullptr ? 0 : of_model->duration_unit;
  if (of_model == nullptr ? table.holds_durations(column) : is_timed && known_unit > 0) {
    const auto [times, unit] = table.durations(column, known_unit);
    notes.push_back(fmt::format("read '{}' in {}", excerpt(heading), unit_name(unit)));
    return {times, {.time = heading, .duration_unit = unit}, {column}};
  }
  if (table.is_dated(column) || (may_be_dated && table.holds_dates(column)))
    return read_dates(table, column, of_model, notes);
  if (const auto clocks = is_timed ? table.clocks(column) : std::nullopt)
    return {*clocks, {.time = heading, .clock = true}, {column}};
  if (table.is_numeric(column) || table.has_codes(column)) return {table.numbers(column), {heading}, {column}};
  if (of_model != nullptr)
    throw InputError("{}: column '{}' must hold {}, as the fitted times did", table.name(), excerpt(heading),
                     of_model->kind_of_times());
  throw InputError("{}: the time column '{}' holds neither numbers nor dates; choose another with {}", table.name(),
                   excerpt(heading), option_name("time"));
}

Vector times_like(const Frame::Column& column, const Columns& columns) {
  const Vector values = to_vector(column.values);
  if (column.kind == Frame::Kind::clock && columns.duration_unit > 0)
    return values / seconds_per_day / columns.duration_unit;
  if (column.kind != columns.time_cell(0).kind && values.size() > 0)
    throw InputError("times must be {}, as the fitted times were", columns.kind_of_times());
  if (columns.dated) {
    return Vector::NullaryExpr(values.size(), [&](Index i) {
      return columns.zone.time_of(values[i], column.utc_offsets.empty() ? NAN : column.utc_offsets[i]);
    });
  }
  if (columns.clock) return values / seconds_per_day;
  return column.duration_unit > 0 && columns.duration_unit > 0 ? values * (column.duration_unit / columns.duration_unit)
                                                               : values;
}

double parse_time(std::string_view text, const Columns& columns, std::optional<DateOrder> order) {
  if (columns.clock) {
    if (const auto seconds = scan_clock(trim(text))) return *seconds / seconds_per_day;
    throw InputError("the time '{}' must be a time of day such as 06:00, as the fitted times were", excerpt(text));
  }
  if (!columns.dated) {
    if (const auto number = to_number(trim(text))) return *number;
    if (const auto span = scan_duration(trim(text)); span && columns.duration_unit > 0)
      return span->days / columns.duration_unit;
    throw InputError("the time '{}' must be a number, as the fitted times were", excerpt(text));
  }
  if (const auto seconds = scan_compact_date(trim(text))) return columns.zone.time_of(*seconds, NAN);
  const auto date = scan_date(trim(text));
  DateOrderVote vote;
  if (date) vote.add(*date);
  if (!order) order = vote.result();
  if (!order)
    throw InputError("the date '{}' is ambiguous; write it as YYYY-MM-DD, or give {}", excerpt(text),
                     option_name("date_order"));
  const auto seconds = date ? date->local_seconds(*order) : std::nullopt;
  if (!seconds)
    throw InputError("the time '{}' must be a date such as 2025-03-17, as the fitted times were", excerpt(text));
  return columns.zone.time_of(*seconds, date->utc_offset ? static_cast<double>(*date->utc_offset) : NAN);
}

std::optional<double> parse_width(std::string_view option, std::string_view text, const Columns& columns) {
  if (text.empty()) return std::nullopt;
  const double unit = columns.dated || columns.clock ? 1 : columns.duration_unit;
  std::optional<double> width = to_number(text);
  const bool is_ambiguous = lower(text).ends_with('m') || contains(text, ":");  // Minutes or months; hours or minutes.
  if (const auto span = scan_duration(trim(text.substr(text.starts_with('+') ? 1 : 0)));
      span && unit > 0 && !is_ambiguous)
    width = span->days / unit;
  if (!width || *width <= 0) {
    throw InputError("{} takes a number above zero{}, not '{}'", option_name(option),
                     unit > 0 ? fmt::format(" of {}, or a duration such as 30min, 12h or 2w", unit_name(unit)) : "",
                     excerpt(text));
  }
  return width;
}

}  // namespace driftmix
