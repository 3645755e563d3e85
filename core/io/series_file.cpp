#include "core/io/series_file.hpp"

#include <algorithm>

#include "core/base/dates.hpp"
#include "core/base/durations.hpp"
#include "core/base/strings.hpp"
#include "core/data/censoring.hpp"
#include "core/io/column_roles.hpp"
#include "core/io/covariate_columns.hpp"
#include "core/io/missing_codes.hpp"
#include "core/io/wide_table.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The times of a table, and the columns that they came from.
struct Times {
  Vector values;
  Columns columns;
  std::vector<std::size_t> taken;
};

/// Reads the time column, or a date column with the times of day that stand beside it. A model's columns say what its
/// points' durations are counted in, and whether numbers such as 20250317 are dates.
Times read_times(const Table& table, std::size_t column, const Columns* of_model, Notes& notes) {
  const auto& headings = table.headings();
  const double known_unit = of_model == nullptr ? 0 : of_model->duration_unit;
  if (table.holds_durations(column) || (known_unit > 0 && table.holds_clocks(column))) {
    if (of_model != nullptr && known_unit == 0)
      throw InputError("{}: column '{}' must hold {}, as the fitted times did", table.name(), excerpt(headings[column]),
                       of_model->kind_of_times());
    const auto [times, unit] = table.durations(column, known_unit);
    notes.push_back(fmt::format("read '{}' in {}", excerpt(headings[column]), unit_name(unit)));
    return {times, {.time = headings[column], .duration_unit = unit}, {column}};
  }
  const bool are_dates = table.holds_dates(column) && (of_model == nullptr || of_model->dated);
  if ((table.is_numeric(column) && !are_dates) || table.has_codes(column))
    return {table.numbers(column), {headings[column]}, {column}};
  if (column > 0 && table.holds_dates(column - 1) && table.holds_clocks(column)) --column;
  if (const auto clocks = table.holds_clocks(column) ? table.clocks(column) : std::nullopt)
    return {*clocks, {.time = headings[column], .clock = true}, {column}};
  if (!table.holds_dates(column)) {
    throw InputError("{}: the time column '{}' holds neither numbers nor dates; choose another with {}", table.name(),
                     excerpt(headings[column]), option_name("time"));
  }
  if (!table.is_dated(column))
    notes.push_back(fmt::format("read '{}' as dates, written as YYYYMMDD", headings[column]));
  Vector days = table.dates(column, notes);
  const bool midnights = (days.array().isNaN() || days.array() == days.array().floor()).all();
  if (const auto clocks = midnights && column + 1 < headings.size() ? table.clocks(column + 1) : std::nullopt) {
    notes.push_back(
        fmt::format("joined the dates in '{}' with the times in '{}'", headings[column], headings[column + 1]));
    days = (days * seconds_per_day + *clocks * seconds_per_day) / seconds_per_day;
  }
  return {days, {.time = headings[column], .dated = true}, {column}};
}

std::vector<std::size_t> value_columns(const Table& table, const ColumnChoice& choice, const Times& times,
                                       Notes& notes) {
  std::vector<std::size_t> columns;
  for (const std::string& name : choice.values) {
    const std::size_t column = table.column(name);
    if (column == times.taken[0] || std::ranges::count(columns, column) > 0)
      throw InputError("column '{}' is chosen twice", name);
    columns.push_back(column);
  }
  if (choice.values.empty()) columns = default_value_columns(table, times.values, times.taken, notes);
  for (const std::size_t column : columns) {  // Refuses two columns of one name.
    if (!table.headings()[column].empty()) (void)table.column(table.headings()[column]);
  }
  if (columns.empty()) {
    throw InputError("{} has no numeric column of values beside the time; check {}, {} and {}", table.name(),
                     option_name("delimiter"), option_name("time"), option_name("values"));
  }
  if (count(columns) > max_dim) {
    throw InputError("{} has {} value columns, over the limit of {}; choose with {}", table.name(), columns.size(),
                     max_dim, option_name("values"));
  }
  return columns;
}

/// `taken` starts with the time. A covariate may also be the strata, but nothing else.
void take_covariates(const Table& table, const ColumnChoice& choice, std::vector<std::size_t>& taken) {
  std::vector<std::size_t> barred{taken[0]};
  for (const std::string& name : choice.values) barred.push_back(table.column(name));
  if (!choice.group.empty()) barred.push_back(table.column(choice.group));
  for (const std::string& name : covariate_headings(choice)) {
    const std::size_t column = table.column(name);
    if (std::ranges::count(barred, column) > 0) {
      throw InputError("{}: the covariate '{}' is also {}", table.name(), excerpt(name),
                       column == taken[0] ? "the time; name that with " + option_name("time")
                                          : "a value, the group or another covariate");
    }
    barred.push_back(column);
    taken.push_back(column);
  }
}

/// A row for each of the table's, with missing values as NaN.
Observations read_long(const Table& table, const ColumnChoice& choice, const Columns* of_model, Notes& notes) {
  Times times =
      read_times(table, choice.time.empty() ? default_time_column(table) : table.column(choice.time), of_model, notes);
  if (!choice.weight.empty()) times.taken.push_back(table.column(choice.weight));
  for (const std::string& label : {choice.subject, choice.group, choice.strata, choice.fold, choice.role}) {
    if (!label.empty()) times.taken.push_back(table.column(label));
  }
  if (!choice.group.empty() && table.column(choice.group) == times.taken[0]) {
    throw InputError("{}: column '{}' cannot be both the time and the group; name the time with {}", table.name(),
                     excerpt(choice.group), option_name("time"));
  }
  take_covariates(table, choice, times.taken);
  const std::vector<std::size_t> values =
      choice.has_values ? value_columns(table, choice, times, notes) : std::vector<std::size_t>();
  Observations result{
      {std::move(times.values), Matrix(table.rows(), count(values))}, times.columns, all_indices(table.rows())};
  result.series.cells.resize(table.rows(), count(values));
  for (Index j = 0; j < count(values); ++j) {
    const Table::Measurements read = table.measurements(values[j]);
    result.series.x.col(j) = read.numbers;
    result.series.cells.col(j) = read.kinds;
    result.columns.values.push_back(table.headings()[values[j]]);
  }
  return result;
}

/// Marks the missing values of rows that have others. The median of its column stands in for each.
void keep_partial_rows(Series& rows) {
  const Indices partial = indices_where(
      rows.size(), [&](Index i) { return rows.x.row(i).hasNaN() && !rows.x.row(i).array().isNaN().all(); });
  for (Index j = 0; j < rows.dim() && !partial.empty(); ++j) {
    const Vector known = rows.x(indices_where(rows.size(), [&](Index i) { return !std::isnan(rows.x(i, j)); }), j);
    if (known.size() == 0) continue;
    const double median = sample_quantile(known, 0.5);
    for (const Index i : partial) {
      if (!std::isnan(rows.x(i, j))) continue;
      rows.x(i, j) = median;
      rows.cells(i, j) = CellKind::missing;
    }
  }
}

/// The rows that lack a covariate which the table has.
std::vector<bool> lacking_covariates(const Observations& all, const ColumnChoice& choice, Notes& notes) {
  const Series& rows = all.series;
  const std::vector<std::string> read = covariate_headings(choice);
  std::vector<bool> lacking(rows.size());
  for (Index k = 0; k < rows.covariates.cols(); ++k) {
    const std::string& name = all.columns.covariates[k].name;
    if (count(read) < rows.covariates.cols() && std::ranges::count(read, name) == 0) continue;
    const Indices own = indices_where(rows.size(), [&](Index i) { return std::isnan(rows.covariates(i, k)); });
    if (!own.empty())
      notes.push_back(fmt::format("{} of {} rows lack the covariate '{}'", own.size(), rows.size(), excerpt(name)));
    for (const Index row : own) lacking[row] = true;
  }
  return lacking;
}

Observations usable_rows(const Table& table, Observations all, const ColumnChoice& choice, Notes& notes) {
  if (choice.keeps_partial_rows) keep_partial_rows(all.series);
  if (all.series.is_exact()) all.series.cells = {};
  const Series& rows = all.series;
  const std::vector<bool> lacking = lacking_covariates(all, choice, notes);
  const Indices complete = indices_where(rows.size(), [&](Index i) {
    const auto has = [i](const Labels& labels) { return labels.empty() || labels.of_row[i] >= 0; };
    const bool labelled = has(all.subjects) && has(all.groups) && has(all.strata) && has(all.roles) && !lacking[i];
    return labelled && !std::isnan(rows.t[i]) && !std::isnan(rows.w[i]) && !rows.x.row(i).hasNaN();
  });
  if (complete.empty())
    throw InputError("{}: every row has a missing value; choose columns with {}", table.name(), option_name("values"));
  if (count(complete) == rows.size()) return all;
  notes.push_back(
      fmt::format("skipped {} of {} rows with a missing value", rows.size() - count(complete), rows.size()));
  return all.select(complete);
}

void remove_codes(const MissingCodes& codes, Observations& all, Notes& notes) {
  const Columns& columns = all.columns;
  if (!columns.dated && !columns.clock && !all.unfolded) codes.remove(all.series.t, columns.time, notes);
  for (Index j = 0; j < all.series.dim(); ++j) {
    const Indices exact = exact_rows(all.series, j);
    Vector values = all.series.x(exact, j);
    codes.remove(values, columns.values[j], notes);
    all.series.x(exact, j) = values;
  }
  for (Index k = 0; k < count(columns.covariates); ++k) {
    if (columns.covariates[k].is_number())
      codes.remove(all.series.covariates.col(k), columns.covariates[k].name, notes);
  }
}

/// As the columns of values spell them.
std::vector<std::string> discrete_values(const Table& table, const ColumnChoice& choice, const Columns& columns) {
  std::vector<std::string> names;
  for (const std::string& name : choice.discrete) {
    const std::optional<std::size_t> column = table.find(name);
    names.push_back(column ? table.headings()[*column] : name);
    if (std::ranges::count(columns.values, names.back()) == 0)
      throw unknown_name("column of values", name, columns.values);
  }
  return names;
}

Labels read_labels(const Table& table, const std::string& heading, const Indices& rows) {
  if (heading.empty()) return {};
  return table.labels(table.column(heading)).select(rows);
}

/// A row without a fold loses its time, and so is skipped.
void read_folds(const Table& table, const std::string& heading, Observations& all) {
  const Vector folds = table.numbers(table.column(heading))(all.rows);
  all.series.t = folds.array().isNaN().select(folds, all.series.t);
  for (const double fold : Vector(folds.array().isNaN().select(0, folds))) {
    if (fold != std::round(fold) || std::abs(fold) > 1000)
      throw InputError("the folds in '{}' must be whole numbers up to 1000, unlike {}", heading, fold);
    all.fold.push_back(static_cast<Index>(fold));
  }
}

Observations read_rows(const Table& table, const ColumnChoice& choice, const Columns* of_model, Notes& notes) {
  if (table.format().wide && !choice.time.empty())
    throw InputError("a wide table has its times in its headings, so it takes no {}", option_name("time"));
  const bool wide =
      table.format().wide || (choice.has_values && choice.time.empty() && choice.values.empty() && looks_wide(table));
  Observations all = wide ? unfold(table, choice.values, notes) : read_long(table, choice, of_model, notes);
  if (!choice.weight.empty()) all.series.w = table.numbers(table.column(choice.weight))(all.rows);
  if (!choice.fold.empty()) read_folds(table, choice.fold, all);
  all.label(read_labels(table, choice.subject, all.rows), read_labels(table, choice.group, all.rows),
            read_labels(table, choice.strata, all.rows));
  all.roles = read_labels(table, choice.role, all.rows);
  all.groups.warn_of_like_names("groups", notes);
  if (of_model == nullptr) read_covariates(table, choice, all);
  if (of_model != nullptr) read_known_covariates(table, choice, of_model->covariates, all);
  MissingCodes codes = MissingCodes::parse(choice.missing);
  codes.are_found = codes.are_found && of_model == nullptr;
  remove_codes(codes, all, notes);
  all.columns.discrete = discrete_values(table, choice, all.columns);
  all.columns.subject = all.subjects.column;
  Observations data = usable_rows(table, std::move(all), choice, notes);
  data.series.weight_kind = data.series.has_counts() ? WeightKind::counts : WeightKind::relative;
  return data;
}

}  // namespace

Observations read_series(const Table& table, const ColumnChoice& choice, Notes& notes) {
  return read_rows(table, choice, nullptr, notes);
}

Observations read_points(const Table& table, const Columns& columns, ColumnChoice choice, Notes& notes) {
  if (choice.time.empty() && table.find(columns.time)) choice.time = columns.time;
  const bool named =
      std::ranges::any_of(columns.values, [&](const std::string& name) { return table.find(name).has_value(); });
  const bool by_position = choice.has_values && choice.values.empty() && !named;
  if (choice.values.empty() && named) choice.values = columns.values;
  for (const CovariateColumn& own : columns.covariates) {
    if (table.find(own.name) && std::ranges::count(choice.ignored, own.name) == 0)
      choice.covariates.push_back(own.name);
  }
  Observations points = read_rows(table, choice, &columns, notes);
  if (choice.has_values && points.series.dim() != count(columns.values)) {
    throw InputError("{} has {} value column(s), and the model has {} ({}); choose with {}", table.name(),
                     points.series.dim(), columns.values.size(), fmt::join(columns.values, ", "),
                     option_name("values"));
  }
  if (points.columns.dated != columns.dated || points.columns.clock != columns.clock) {
    throw InputError("{}: column '{}' must hold {}, as the fitted times did", table.name(), points.columns.time,
                     columns.kind_of_times());
  }
  if (by_position && points.columns.values != columns.values) {
    notes.push_back(fmt::format("took {} for the model's {}", fmt::join(points.columns.values, ", "),
                                fmt::join(columns.values, ", ")));
  }
  return points;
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
  if (const auto seconds = scan_compact_date(trim(text))) return *seconds / seconds_per_day;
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
  const bool in_days = columns.dated || columns.clock;
  std::optional<double> width = to_number(text);
  const bool is_ambiguous = lower(text).ends_with('m') || contains(text, ":");  // Minutes or months; hours or minutes.
  if (const auto span = scan_duration(trim(text.substr(text.starts_with('+') ? 1 : 0)));
      span && in_days && !is_ambiguous)
    width = span->days;
  if (!width || *width <= 0) {
    throw InputError("{} takes a number above zero{}, not '{}'", option_name(option),
                     in_days ? " of days, or a duration such as 30min, 12h or 2w" : "", excerpt(text));
  }
  return width;
}

}  // namespace driftmix
