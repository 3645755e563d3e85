#include "core/io/series_file.hpp"

#include <algorithm>

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

/// R and pandas write row numbers under an empty heading.
bool is_row_number(const Table& table, std::size_t column) {
  const std::string& heading = table.headings()[column];
  return column == 0 && (heading.empty() || heading == "Unnamed: 0") && table.headings().size() > 2 &&
         !table.is_dated(0);
}

std::size_t default_time_column(const Table& table) {
  for (const char* name : {"t", "time"}) {
    if (const auto column = table.find(name)) return *column;
  }
  return is_row_number(table, 0) ? 1 : 0;
}

/// Reads the time column, or a date column with the times of day that stand beside it.
Vector read_times(const Table& table, std::size_t& column, Notes& notes) {
  const auto& headings = table.headings();
  if (table.is_numeric(column)) return table.numbers(column);
  if (column > 0 && table.is_dated(column - 1) && table.clocks(column)) --column;
  if (!table.is_dated(column)) {
    throw InputError("{}: the time column '{}' holds neither numbers nor dates; choose another with {}", table.name(),
                     excerpt(headings[column]), option_name("time"));
  }
  Vector days = table.dates(column, notes);
  const bool midnights = (days.array().isNaN() || days.array() == days.array().floor()).all();
  if (const auto clocks = midnights && column + 1 < headings.size() ? table.clocks(column + 1) : std::nullopt) {
    notes.push_back(
        fmt::format("joined the dates in '{}' with the times in '{}'", headings[column], headings[column + 1]));
    days = (days * seconds_per_day + *clocks * seconds_per_day) / seconds_per_day;
  }
  return days;
}

std::vector<std::size_t> value_columns(const Table& table, const ColumnChoice& choice, std::size_t time, Notes& notes) {
  std::vector<std::size_t> columns;
  for (const std::string& name : choice.values) {
    const std::size_t column = table.column(name);
    if (column == time || std::ranges::count(columns, column) > 0)
      throw InputError("column '{}' is chosen twice", name);
    columns.push_back(column);
  }
  std::vector<std::string> unused;
  for (std::size_t column = 0; column < table.headings().size() && choice.values.empty(); ++column) {
    if (column == time || (!choice.weight.empty() && column == table.column(choice.weight))) continue;
    if (table.is_numeric(column) && !is_row_number(table, column)) {
      columns.push_back(table.headings()[column].empty() ? column : table.column(table.headings()[column]));
    } else if (!table.headings()[column].empty()) {
      unused.push_back(excerpt(table.headings()[column]));
    }
  }
  if (columns.empty()) {
    for (const std::string& name : unused) {  // Reading one names the first cell that is no number.
      if (const auto column = table.find(name)) (void)table.numbers(*column);
    }
    throw InputError("{} has no numeric column beside the time; check {}, {} and {}", table.name(),
                     option_name("delimiter"), option_name("time"), option_name("values"));
  }
  if (count(columns) > max_dim) {
    throw InputError("{} has {} value columns, over the limit of {}; choose with {}", table.name(), columns.size(),
                     max_dim, option_name("values"));
  }
  if (!unused.empty())
    notes.push_back(fmt::format("left out columns that are not numeric: {}", fmt::join(unused, ", ")));
  return columns;
}

}  // namespace

NamedSeries read_series(const Table& table, const ColumnChoice& choice, Notes& notes) {
  std::size_t time = choice.time.empty() ? default_time_column(table) : table.column(choice.time);
  Vector t = read_times(table, time, notes);
  const std::vector<std::size_t> values = value_columns(table, choice, time, notes);
  Columns columns{.time = table.headings()[time], .dated = !table.is_numeric(time)};
  Matrix x(table.rows(), count(values));
  for (Index j = 0; j < x.cols(); ++j) {
    x.col(j) = table.numbers(values[j]);
    columns.values.push_back(table.headings()[values[j]]);
  }
  const Series all(std::move(t), std::move(x),
                   choice.weight.empty() ? Vector() : table.numbers(table.column(choice.weight)));
  Indices complete;
  for (Index i = 0; i < all.size(); ++i) {
    if (!std::isnan(all.t[i]) && !std::isnan(all.w[i]) && !all.x.row(i).hasNaN()) complete.push_back(i);
  }
  if (complete.empty())
    throw InputError("{}: every row has a missing value; choose columns with {}", table.name(), option_name("values"));
  if (count(complete) < all.size()) {
    notes.push_back(
        fmt::format("skipped {} of {} rows with a missing value", all.size() - count(complete), all.size()));
  }
  return {all.select(complete), columns, complete};
}

NamedSeries read_points(const Table& table, const Columns& columns, ColumnChoice choice, Notes& notes) {
  if (choice.time.empty() && table.find(columns.time)) choice.time = columns.time;
  const bool named =
      std::ranges::any_of(columns.values, [&](const std::string& name) { return table.find(name).has_value(); });
  const bool by_position = choice.values.empty() && !named;
  if (choice.values.empty() && named) choice.values = columns.values;
  NamedSeries points = read_series(table, choice, notes);
  if (points.series.dim() != count(columns.values)) {
    throw InputError("{} has {} value column(s), and the model has {} ({}); choose with {}", table.name(),
                     points.series.dim(), columns.values.size(), fmt::join(columns.values, ", "),
                     option_name("values"));
  }
  if (points.columns.dated != columns.dated) {
    throw InputError("{}: column '{}' must hold {}, as the fitted times did", table.name(), points.columns.time,
                     columns.dated ? "dates" : "numbers");
  }
  if (by_position) {
    notes.push_back(fmt::format("took {} for the model's {}", fmt::join(points.columns.values, ", "),
                                fmt::join(columns.values, ", ")));
  }
  return points;
}

double parse_time(std::string_view text, const Columns& columns, std::optional<DateOrder> order) {
  if (!columns.dated) {
    if (const auto number = to_number(trim(text))) return *number;
    throw InputError("the time '{}' must be a number, as the fitted times were", excerpt(text));
  }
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
  return (*seconds - date->utc_offset.value_or(0)) / seconds_per_day;
}

std::optional<double> parse_width(std::string_view option, std::string_view text, const Columns& columns) {
  if (text.empty()) return std::nullopt;
  const auto width = columns.dated ? parse_days(text) : to_number(text);
  if (!width || *width <= 0) {
    throw InputError("{} takes a number above zero{}, not '{}'", option_name(option),
                     columns.dated ? " of days, or a duration such as 30min, 12h or 2w" : "", excerpt(text));
  }
  return width;
}

}  // namespace driftmix
