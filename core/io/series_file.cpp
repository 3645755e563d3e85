#include "core/io/series_file.hpp"

#include <algorithm>

#include "core/base/strings.hpp"
#include "core/data/censoring.hpp"
#include "core/io/column_roles.hpp"
#include "core/io/covariate_columns.hpp"
#include "core/io/headings.hpp"
#include "core/io/missing_codes.hpp"
#include "core/io/wide_table.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

std::vector<std::size_t> value_columns(const Table& table, const ColumnChoice& choice, const TimeColumn& times,
                                       Notes& notes) {
  std::vector<std::size_t> columns;
  for (const std::string& name : choice.values) {
    const std::size_t column = table.column(name);
    if (column == times.taken[0] || std::ranges::count(columns, column) > 0)
      throw InputError("column '{}' is chosen twice", name);
    columns.push_back(column);
  }
  if (choice.values.empty()) columns = default_value_columns(table, times.values, times.taken, choice.discrete, notes);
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

/// The columns that `choice` gives a role, but for the time and the values. A covariate may also be the strata, but
/// nothing else.
std::vector<std::size_t> named_columns(const Table& table, const ColumnChoice& choice) {
  std::vector<std::size_t> named;
  for (const std::string& name :
       {choice.weight, choice.subject, choice.group, choice.strata, choice.fold, choice.role}) {
    if (!name.empty()) named.push_back(table.column(name));
  }
  std::vector<std::size_t> barred;
  for (const std::string& name : choice.values) barred.push_back(table.column(name));
  if (!choice.group.empty()) barred.push_back(table.column(choice.group));
  for (const std::string& name : covariate_headings(choice)) {
    const std::size_t column = table.column(name);
    if (std::ranges::count(barred, column) > 0) {
      throw InputError("{}: the covariate '{}' is also a value, the group or another covariate", table.name(),
                       excerpt(name));
    }
    barred.push_back(column);
    named.push_back(column);
  }
  return named;
}

std::size_t time_column(const Table& table, const ColumnChoice& choice, std::vector<std::size_t> taken) {
  for (const std::string& name : choice.values) taken.push_back(table.column(name));
  if (choice.time.empty()) return default_time_column(table, taken);
  const std::size_t column = table.column(choice.time);
  const auto is_this = [&](const std::string& name) { return !name.empty() && table.column(name) == column; };
  if (is_this(choice.group) || std::ranges::any_of(covariate_headings(choice), is_this)) {
    throw InputError("{}: column '{}' cannot be both the time and {}", table.name(), excerpt(choice.time),
                     is_this(choice.group) ? "the group" : "a covariate");
  }
  return column;
}

/// A row for each of the table's, with missing values as NaN.
Observations read_long(const Table& table, const ColumnChoice& choice, const Columns* of_model, Notes& notes) {
  const std::vector<std::size_t> named = named_columns(table, choice);
  TimeColumn times = read_times(table, time_column(table, choice, named), of_model, notes);
  times.taken.insert(times.taken.end(), named.begin(), named.end());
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
void keep_partial_rows(Series& rows, bool also_empty_ones) {
  const Indices partial = indices_where(rows.size(), [&](Index i) {
    return rows.x.row(i).hasNaN() && (also_empty_ones || !rows.x.row(i).array().isNaN().all());
  });
  for (Index j = 0; j < rows.dim() && !partial.empty(); ++j) {
    const Vector known = rows.x(indices_where(rows.size(), [&](Index i) { return !std::isnan(rows.x(i, j)); }), j);
    const double median = known.size() > 0 ? sample_quantile(known, 0.5) : 0;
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
  if (choice.keeps_partial_rows) keep_partial_rows(all.series, choice.keeps_empty_rows);
  if (all.series.is_exact()) all.series.cells = {};
  const Series& rows = all.series;
  const std::vector<bool> lacking = lacking_covariates(all, choice, notes);
  if (const auto unlabelled = std::ranges::count(all.groups.of_row, -1); unlabelled > 0) {
    notes.push_back(fmt::format("{} of {} rows lack the group '{}'; a label such as NA needs quotes", unlabelled,
                                rows.size(), excerpt(all.groups.column)));
  }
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

void remove_codes(const Table& table, const MissingCodes& codes, Observations& all, Notes& notes) {
  const Columns& columns = all.columns;
  for (const std::string& heading : codes.headings()) {
    const std::vector<std::string>& known = all.unfolded ? columns.values : table.headings();
    if (std::ranges::count(known, folded(heading), folded) == 0) throw unknown_name("column", heading, known);
  }
  ValueNotes removed(&notes);
  const auto remove = [&](const Eigen::Ref<Vector>& numbers, const std::string& heading, bool is_time) {
    const std::optional<std::size_t> column = all.unfolded ? std::nullopt : table.find(heading);
    try {
      codes.remove(numbers, {heading, column ? table.value_labels(*column) : std::map<double, std::string>(), is_time},
                   removed);
    } catch (const InputError& error) {
      throw InputError("{}: {}", table.name(), error.what());
    }
  };
  if (!columns.dated && !columns.clock && !all.unfolded) remove(all.series.t, columns.time, true);
  for (Index j = 0; j < all.series.dim(); ++j) {
    const Indices exact = exact_rows(all.series, j);
    Vector values = all.series.x(exact, j);
    remove(values, columns.values[j], false);
    all.series.x(exact, j) = values;
  }
  for (Index k = 0; k < count(columns.covariates); ++k) {
    if (columns.covariates[k].is_number()) remove(all.series.covariates.col(k), columns.covariates[k].name, false);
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
  if (of_model == nullptr) {
    all.label(all.subjects, all.groups.as_levels(notes), all.strata.as_levels(notes));
    read_covariates(table, choice, all, notes);
  } else {  // Each spelling is then looked up among the model's.
    read_known_covariates(table, choice, of_model->covariates, all, notes);
  }
  remove_codes(table, MissingCodes(choice.missing), all, notes);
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
  const bool is_wide = table.format().wide || (choice.has_values && !table.find(columns.time) && looks_wide(table));
  const auto require = [&](const std::string& name, const char* option) {
    if (table.find(name)) return;
    throw InputError("{} has no column '{}', which the model was fitted to; if another holds the same, name it with {}",
                     table.name(), excerpt(name), option_name(option));
  };
  if (table.has_header() && !is_wide && choice.time.empty()) require(choice.time = columns.time, "time");
  if (table.has_header() && !is_wide && choice.has_values && choice.values.empty()) {
    for (const std::string& name : choice.values = columns.values) require(name, "values");
  }
  for (const CovariateColumn& own : columns.covariates) {
    if (table.find(own.name) && std::ranges::count(choice.ignored, own.name) == 0)
      choice.covariates.push_back(own.name);
  }
  if (!choice.is_sample) choice.missing.emplace_back("none");
  Observations points = read_rows(table, choice, &columns, notes);
  const bool is_nameless = points.columns.values == std::vector<std::string>{"value"};
  if (points.unfolded && choice.values.empty() && !is_nameless &&
      !std::ranges::equal(points.columns.values, columns.values, {}, squashed, squashed)) {
    throw InputError("{} holds {}, and the model was fitted to {}; if they are the same, name its columns with {}",
                     table.name(), fmt::join(points.columns.values, ", "), fmt::join(columns.values, ", "),
                     option_name("values"));
  }
  if (choice.has_values && points.series.dim() != count(columns.values)) {
    throw InputError("{} has {} value column(s), and the model has {} ({}); choose with {}", table.name(),
                     points.series.dim(), columns.values.size(), fmt::join(columns.values, ", "),
                     option_name("values"));
  }
  if (points.columns.dated != columns.dated || points.columns.clock != columns.clock) {
    throw InputError("{}: column '{}' must hold {}, as the fitted times did", table.name(), points.columns.time,
                     columns.kind_of_times());
  }
  return points;
}

}  // namespace driftmix
