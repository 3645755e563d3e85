#include "core/io/column_roles.hpp"

#include <algorithm>
#include <set>

#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/data/series.hpp"
#include "core/io/headings.hpp"

namespace driftmix {
namespace {

constexpr Index least_evidence = 5;  // Rows or subjects, before a pattern in their numbers is more than chance.

/// A column's numbers if they are all whole, and otherwise nothing.
Vector whole_numbers(const Table& table, std::size_t column) {
  if (!table.is_whole(column)) return {};
  return table.numbers(column);
}

bool counts_the_rows(const Vector& numbers) {
  const Index n = numbers.size();
  if (n < least_evidence || (numbers[0] != 0 && numbers[0] != 1)) return false;
  return (numbers.tail(n - 1) - numbers.head(n - 1)).cwiseEqual(1).all();
}

/// Whether whole numbers, in any order, are most of those in their range, as the codes of subjects are.
bool are_serial_numbers(const Vector& numbers) {
  if (numbers.size() == 0 || numbers.hasNaN()) return false;
  const Index distinct = count(rows_by_time(numbers));
  return distinct >= least_evidence &&
         (distinct == numbers.size() || numbers.maxCoeff() - numbers.minCoeff() < 2 * static_cast<double>(distinct));
}

/// Whether a first column has codes that start near a round number, none of which is seen twice at one time.
bool leads_with_codes(const Vector& numbers, const Vector& times) {
  if (!are_serial_numbers(numbers) || times.hasNaN() || std::fmod(numbers.minCoeff(), 100) > 3) return false;
  return count(rows_by(numbers.size(), [&](Index row) { return std::pair(numbers[row], times[row]); })) >=
         numbers.size() * 19 / 20;
}

/// R and pandas write row names under an empty heading, and call that X or "Unnamed: 0" when they read it back.
bool holds_row_names(const Table& table, std::size_t column) {
  const std::string& heading = table.headings()[column];
  const bool unnamed = heading.empty() || heading.starts_with("Unnamed: ") || heading == "...1" ||
                       (heading == "index" && table.is_whole(column));
  return column == 0 && unnamed && table.headings().size() > 2 && !table.is_dated(0);
}

/// Whether nearly all of these are seen at one time.
bool form_a_panel(const std::vector<Indices>& subjects, const Vector& times) {
  const Index fullest = count(std::ranges::max(rows_by_time(times), {}, &Indices::size));
  return 3 * fullest >= 2 * count(subjects) && times.size() >= 2 * least_evidence;
}

/// Whether each has one block of rows, and most blocks go back to earlier times.
bool come_in_blocks(const std::vector<Indices>& subjects, const Vector& times) {
  const auto is_block = [](const Indices& rows) { return rows.back() - rows.front() + 1 == count(rows); };
  const auto goes_back = [&](const Indices& rows) {
    return rows[0] > 0 && times(rows).minCoeff() < times[rows[0] - 1];
  };
  return count(subjects) >= least_evidence && 2 * count(subjects) <= times.size() &&
         std::ranges::all_of(subjects, is_block) && !std::is_sorted(times.begin(), times.end(), std::greater<>()) &&
         2 * std::ranges::count_if(subjects, goes_back) >= count(subjects);
}

/// Whether a column's values repeat from time to time and never at one time, as the numbers of subjects do.
bool numbers_the_subjects(const Vector& numbers, const Vector& times) {
  if (numbers.size() == 0 || numbers.hasNaN() || times.hasNaN()) return false;
  const std::vector<Indices> subjects = rows_by_time(numbers);
  const auto is_once_a_time = [&](const Indices& rows) { return count(rows_by_time(times(rows))) == count(rows); };
  return count(subjects) >= 3 && 2 * count(subjects) <= numbers.size() &&
         std::ranges::all_of(subjects, is_once_a_time) &&
         (form_a_panel(subjects, times) || come_in_blocks(subjects, times));
}

bool is_fixed_for_each(const std::vector<Indices>& subjects, const Vector& values) {
  return std::ranges::all_of(subjects,
                             [&](const Indices& rows) { return values(rows).cwiseEqual(values[rows[0]]).all(); });
}

std::vector<std::size_t> columns_where(const Table& table, const std::function<bool(std::size_t)>& holds) {
  std::vector<std::size_t> found;
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    if (holds(column)) found.push_back(column);
  }
  return found;
}

void note_left_out(const Table& table, const std::vector<std::size_t>& columns, std::string_view why, Notes& notes) {
  std::vector<std::string> names;
  for (const std::size_t column : columns) {
    if (!table.headings()[column].empty()) names.push_back(excerpt(table.headings()[column]));
  }
  if (!names.empty()) notes.push_back(fmt::format("left out columns that {}: {}", why, fmt::join(names, ", ")));
}

/// Removes the columns for which `holds` is true, and returns them.
std::vector<std::size_t> take_out(std::vector<std::size_t>& columns, const std::function<bool(std::size_t)>& holds) {
  const auto rest = std::stable_partition(columns.begin(), columns.end(), std::not_fn(holds));
  std::vector<std::size_t> taken(rest, columns.end());
  columns.erase(rest, columns.end());
  return taken;
}

bool is_named_as_code(const Table& table, std::size_t column) {
  const std::string& heading = table.headings()[column];
  return table.is_whole(column) && !says_when(heading) && (names_an_id(heading) || names_a_code(heading));
}

/// Whether a few whole numbers come again and again. Numbered headings, such as q1 and q2, are a set of scores.
bool may_be_codes(const Table& table, std::size_t column) {
  constexpr Index most_levels = 12;
  constexpr Index rows_each = 4;
  const auto stem_of = [](const std::string& heading) {
    return heading.substr(0, heading.find_first_of("0123456789"));
  };
  if (std::ranges::count(table.headings(), stem_of(table.headings()[column]), stem_of) > 1) return false;
  std::set<double> levels;
  for (const double number : whole_numbers(table, column)) {
    if (!std::isnan(number) && levels.insert(number).second && count(levels) > most_levels) return false;
  }
  return levels.size() > 1 && table.rows() >= rows_each * count(levels);
}

/// Whether its cells or its heading can only be when each row was seen.
bool is_surely_time(const Table& table, std::size_t column) {
  const std::string& heading = table.headings()[column];
  if (table.holds_dates(column)) return !matches(squashed(heading), "*birth* dob born");
  if (table.holds_clocks(column) || table.holds_durations(column))
    return column == 0 || !table.holds_dates(column - 1);  // After a date, it is part of that.
  return table.holds_times(column) && says_when(heading);
}

/// Each row's place among the labels. A row without a label is on its own.
Vector places_of(const Labels& labels) {
  return Vector::NullaryExpr(count(labels.of_row), [&](Index row) {
    return static_cast<double>(labels.of_row[row] < 0 ? labels.size() + row : labels.of_row[row]);
  });
}

/// Unlike "site_id" and "visit_id".
bool names_subjects(const std::string& heading) {
  return names_an_id(heading) && !names_a_time(heading) && std::ranges::none_of(words_of(heading), names_a_code);
}

/// Whether each label repeats within one group, which has several.
bool are_nested(const std::vector<Indices>& members, const Observations& data) {
  const auto in_one_group = [&](const Indices& rows) {
    return std::ranges::all_of(rows, [&](Index row) { return data.groups.of_row[row] == data.groups.of_row[rows[0]]; });
  };
  return data.groups.size() > 1 && count(members) >= std::max(least_evidence, 2 * data.groups.size()) &&
         3 * count(members) <= 2 * data.series.size() && std::ranges::all_of(members, in_one_group);
}

/// What says that a column names the subjects, from the weakest.
enum class Sign { none, unclear, pattern, heading };

Sign sign_of_subjects(const Table& table, std::size_t column, const Vector& places, const Observations& data) {
  constexpr Index most_categories = 20;  // A table that is sorted by one has blocks too.
  const std::string& heading = table.headings()[column];
  const Vector& times = data.series.t;
  const std::vector<Indices> members = rows_by_time(places);
  if (count(members) == times.size() || count(members) <= std::max<Index>(data.groups.size(), 1)) return Sign::none;
  if (names_subjects(heading) && count(members) >= least_evidence) return Sign::heading;
  const Sign of_nesting = are_nested(members, data) ? Sign::unclear : Sign::none;
  if (says_when(heading)) return of_nesting;
  const bool is_numbered = numbers_the_subjects(places, times);
  if (is_numbered && form_a_panel(members, times)) return Sign::pattern;
  const bool has_blocks =
      is_numbered || (!table.is_numeric(column) && !names_a_code(heading) && come_in_blocks(members, times));
  if (has_blocks && count(members) > most_categories) return Sign::pattern;
  const auto goes_forward = [&](const Indices& rows) {
    return std::ranges::is_sorted(rows, {}, [&](Index row) { return times[row]; });
  };
  return has_blocks && std::ranges::all_of(members, goes_forward) ? Sign::unclear : of_nesting;
}

bool has_a_role(const Table& table, std::size_t column, const Observations& data, const ColumnChoice& choice) {
  std::vector<std::string> names{data.columns.time, choice.weight, choice.group,
                                 choice.strata,     choice.fold,   choice.role};
  std::ranges::copy(data.columns.values, std::back_inserter(names));
  for (const CovariateColumn& covariate : data.columns.covariates) names.push_back(covariate.name);
  const std::string& heading = table.headings()[column];
  return heading.empty() || std::ranges::count(names, folded(heading), folded) > 0;
}

Labels numbered_labels(const std::string& column, const Vector& places) {
  std::vector<std::string> cells;
  for (const double place : places) cells.push_back(fmt::format("{}", place));
  return Labels::verbatim(column, cells);
}

}  // namespace

std::size_t default_time_column(const Table& table, const std::vector<std::size_t>& taken) {
  const Headings& headings = table.headings();
  const auto is_free = [&](std::size_t column) {
    return std::ranges::count(taken, column) == 0 && !holds_row_names(table, column);
  };
  const auto unclear = [&](const std::string& why) {
    return InputError("{}: {}; name the time with {}, or give {} if each time has a column", table.name(), why,
                      option_name("time"), option_name("wide"));
  };
  const auto either = [&](std::size_t one, std::size_t other) {
    return unclear(fmt::format("the time could be '{}' or '{}'", excerpt(headings[one]), excerpt(headings[other])));
  };
  for (const char* name : {"t", "time"}) {
    const std::optional<std::size_t> column = table.find(name);
    if (!column || !is_free(*column) || !says_when(headings[*column])) continue;
    const auto dates = columns_where(table, [&](std::size_t other) {
      return is_free(other) && table.holds_dates(other) && is_surely_time(table, other);
    });
    if (!table.holds_clocks(*column) || dates.empty() || std::ranges::count(dates, *column - 1) > 0) return *column;
    return dates.size() == 1 ? dates[0] : throw either(dates[0], dates[1]);  // Its times of day are joined to it.
  }
  std::vector<std::size_t> columns = columns_where(table, is_free);
  if (columns.empty()) throw unclear("no column is left for the time");
  const std::size_t first = columns[0];
  if (is_surely_time(table, first)) return first;

  take_out(columns, [&](std::size_t column) { return !table.holds_times(column) || is_named_as_code(table, column); });
  const auto numeric = std::ranges::count_if(columns, [&](std::size_t column) { return table.is_numeric(column); });
  std::vector<std::size_t> sure = take_out(columns, [&](std::size_t column) { return is_surely_time(table, column); });
  if (sure.size() == 2 && numeric == 1 && taken.empty())  // The other must then be the value.
    take_out(sure, [&](std::size_t column) { return table.is_numeric(column); });
  if (sure.size() > 1) throw either(sure[0], sure[1]);
  if (sure.size() == 1) return sure[0];

  const auto named = std::ranges::find_if(columns, names_a_time, [&](std::size_t column) { return headings[column]; });
  if (named != columns.end()) return named == columns.begin() ? *named : throw either(columns[0], *named);
  if (columns.empty() || columns[0] != first) {
    throw unclear(fmt::format("the first column, '{}', {}", excerpt(headings[first]),
                              table.holds_times(first) ? "holds codes" : "holds neither numbers nor dates"));
  }
  const Vector numbers = whole_numbers(table, first);
  const bool is_binary = numbers.size() >= 2 * least_evidence && !numbers.hasNaN() && rows_by_time(numbers).size() == 2;
  const bool may_be_label = counts_the_rows(numbers) || is_binary || table.has_codes(first) || table.holds_dates(first);
  if (may_be_label && table.has_header() && columns.size() > 2) throw either(first, columns[1]);
  return first;
}

std::vector<std::size_t> default_value_columns(const Table& table, const Vector& times,
                                               const std::vector<std::size_t>& taken,
                                               const std::vector<std::string>& discrete, Notes& notes) {
  const auto is_stated = [&](std::size_t column) {
    return std::ranges::any_of(discrete, [&](const std::string& name) { return table.find(name) == column; });
  };
  std::vector<std::size_t> columns = columns_where(table, [&](std::size_t column) {
    return std::ranges::count(taken, column) == 0 && !holds_row_names(table, column);
  });
  const auto words = take_out(columns, [&](std::size_t column) { return !table.is_numeric(column); });
  if (columns.empty()) {
    for (const std::size_t column : words) {  // Reading one names the first cell that is no number.
      if (!table.headings()[column].empty()) (void)table.numbers(column);
    }
  }
  note_left_out(table, words, "are not numeric", notes);

  std::vector<Indices> subjects;
  const auto is_named = [&](std::size_t column) { return is_named_as_code(table, column); };
  // If only one is left beside those, only its heading can speak against a column.
  const bool alone = count(columns) - std::ranges::count_if(columns, is_named) == 1;
  const auto labels = take_out(columns, [&](std::size_t column) {
    if (is_stated(column)) return false;
    if (alone) return is_named(column);
    const Vector numbers = whole_numbers(table, column);
    const std::string& heading = table.headings()[column];
    const bool of_subjects = !names_a_code(heading) && !says_when(heading) && numbers_the_subjects(numbers, times);
    if (of_subjects) subjects = rows_by_time(numbers);
    return is_named(column) || of_subjects || counts_the_rows(numbers) || table.holds_dates(column);
  });
  note_left_out(table, labels, fmt::format("hold codes ({} overrides this)", option_name("values")), notes);
  const auto fixed = take_out(columns, [&](std::size_t column) {
    return !subjects.empty() && !is_stated(column) && is_fixed_for_each(subjects, table.numbers(column));
  });
  note_left_out(table, fixed, "never change for a subject", notes);

  for (const std::size_t column : columns) {
    if (is_stated(column)) continue;
    const bool has_rival = columns.size() > 1;
    const bool may_be_time =
        says_when(table.headings()[column]) &&
        (has_rival || (column < taken[0] && table.is_numeric(taken[0]) && !table.holds_dates(taken[0])));
    const bool leads = column == 0 && leads_with_codes(whole_numbers(table, column), times);
    if (may_be_time || (has_rival && (leads || may_be_codes(table, column)))) {
      throw InputError("{}: column '{}' could be a value, or {}; name the values with {}, and the time with {}",
                       table.name(), excerpt(table.headings()[column]),
                       may_be_time ? "a time" : "the codes of groups or subjects", option_name("values"),
                       option_name("time"));
    }
  }
  return columns;
}

Labels default_subjects(const Table& table, const Observations& data, const ColumnChoice& choice) {
  const Series& rows = data.series;
  Labels found;
  Sign best = Sign::none;
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    const std::string& heading = table.headings()[column];
    const bool may_label = !data.unfolded && (table.is_whole(column) || !table.is_numeric(column));
    if (has_a_role(table, column, data, choice) || !(names_subjects(heading) || may_label)) continue;
    const Labels labels = table.labels(column).select(data.rows);
    const Vector places = places_of(labels);
    const Sign sign = sign_of_subjects(table, column, places, data);
    if (sign == Sign::none || sign < best || (sign == best && sign == Sign::unclear)) continue;
    if (std::exchange(best, sign) < sign) found = {};
    const Index subjects = count(rows_by_time(places));
    const auto both = [&](Index row) { return std::pair(places[row], found.of_row[row]); };
    if (found.empty()) {
      found = subjects == labels.size() ? labels : numbered_labels(heading, places);
    } else if (const Index pairs = count(rows_by(rows.size(), both)); pairs != subjects || pairs != found.size()) {
      throw InputError("{}: the subjects could be those of '{}' or of '{}'; name them with {}, or give {}",
                       table.name(), excerpt(found.column), excerpt(heading), option_name("subject"),
                       option_name("independent"));
    }
  }
  if (best == Sign::unclear) {
    throw InputError("{}: the rows that share a '{}' may be of one subject or cluster; if so give {}, and if not {}",
                     table.name(), excerpt(found.column), option_name("subject", found.column),
                     option_name("independent"));
  }
  if (!found.empty() || !data.unfolded || table.rows() <= std::max<Index>(data.groups.size(), 1)) return found;
  return numbered_labels("row",
                         Vector::NullaryExpr(rows.size(), [&](Index i) { return static_cast<double>(data.rows[i]); }));
}

}  // namespace driftmix
