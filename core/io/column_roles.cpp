#include "core/io/column_roles.hpp"

#include <algorithm>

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
  const bool unnamed = heading.empty() || heading.starts_with("Unnamed: ") || heading == "...1";
  return column == 0 && unnamed && table.headings().size() > 2 && !table.is_dated(0);
}

/// Whether a column's values repeat from time to time and never at one time, as the numbers of subjects do: either
/// nearly all of them at each time, or each in one block of rows, after which the time goes back.
bool numbers_the_subjects(const Vector& numbers, const Vector& times) {
  if (numbers.size() == 0 || numbers.hasNaN() || times.hasNaN()) return false;
  const std::vector<Indices> subjects = rows_by_time(numbers);
  if (count(subjects) < 3 || 2 * count(subjects) > numbers.size()) return false;
  bool in_blocks = count(subjects) >= least_evidence;
  Index restarts = 0;
  for (const Indices& rows : subjects) {
    if (count(rows_by_time(times(rows))) < count(rows)) return false;
    in_blocks = in_blocks && rows.back() - rows.front() + 1 == count(rows);
    restarts += rows.front() > 0 && times[rows.front()] < times[rows.front() - 1] ? 1 : 0;
  }
  const Index fullest = count(std::ranges::max(rows_by_time(times), {}, &Indices::size));
  const bool panel = 3 * fullest >= 2 * count(subjects) && numbers.size() >= 2 * least_evidence;
  return panel || (in_blocks && 2 * restarts >= count(subjects));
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

}  // namespace

std::size_t default_time_column(const Table& table) {
  const Headings& headings = table.headings();
  for (const char* name : {"t", "time"}) {
    if (const auto column = table.find(name)) return *column;
  }
  const auto is_named_time = [&](std::size_t column) {
    return names_a_time(headings[column]) && !names_an_id(headings[column]) && table.holds_times(column);
  };
  const auto is_event_date = [&](std::size_t column) {
    return table.holds_dates(column) && !matches(squashed(headings[column]), "*birth* dob born");
  };
  const auto unclear = [&](const std::string& why) {
    return InputError("{}: {}; name the time with {}, or give {} if each time has a column", table.name(), why,
                      option_name("time"), option_name("wide"));
  };
  const std::size_t first = holds_row_names(table, 0) ? 1 : 0;
  if (is_named_time(first) || is_event_date(first)) return first;
  const std::vector<std::size_t> dated = columns_where(table, is_event_date);
  if (dated.size() == 1) return dated[0];
  if (dated.size() > 1)
    throw unclear(
        fmt::format("both '{}' and '{}' hold dates", excerpt(headings[dated[0]]), excerpt(headings[dated[1]])));

  const std::vector<std::size_t> named = columns_where(table, is_named_time);
  if (named.size() == 1 && table.holds_durations(named[0])) return named[0];
  const Vector numbers = whole_numbers(table, first);
  const bool row_numbers = counts_the_rows(numbers) && table.has_header() && headings.size() > first + 2;
  const bool subject_numbers = named.size() == 1 && table.is_numeric(named[0]) && numbers.size() > 0;
  // Beside a column that is named as a time, and one of values, anything that could be a code is more likely one.
  const bool has_rival = named.size() == 1 && headings.size() > first + 2;
  const bool may_be_code = table.holds_durations(first) || table.has_codes(first) || are_serial_numbers(numbers);
  const bool is_label = names_an_id(headings[first]) || row_numbers || (has_rival && may_be_code) ||
                        (subject_numbers && numbers_the_subjects(numbers, table.numbers(named[0])));
  if (table.holds_times(first) && !is_label) return first;
  if (named.size() == 1) return named[0];
  throw unclear(fmt::format("the first column, '{}', {}", excerpt(headings[first]),
                            is_label ? "names the rows or the subjects" : "holds neither numbers nor dates"));
}

std::vector<std::size_t> default_value_columns(const Table& table, const Vector& times,
                                               const std::vector<std::size_t>& taken, Notes& notes) {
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
  const bool alone = columns.size() == 1;  // Then only its heading can speak against a column.
  const auto labels = take_out(columns, [&](std::size_t column) {
    const Vector numbers = whole_numbers(table, column);
    const bool of_subjects = !alone && numbers_the_subjects(numbers, times);
    if (of_subjects) subjects = rows_by_time(numbers);
    const bool named = numbers.size() > 0 && names_an_id(table.headings()[column]);
    return named || of_subjects || (!alone && column == 0 && leads_with_codes(numbers, times)) ||
           (!alone && (counts_the_rows(numbers) || table.holds_dates(column)));
  });
  note_left_out(table, labels,
                fmt::format("number the rows, subjects or days ({} overrides this)", option_name("values")), notes);
  const auto fixed = take_out(columns, [&](std::size_t column) {
    return !subjects.empty() && is_fixed_for_each(subjects, table.numbers(column));
  });
  note_left_out(table, fixed, "never change for a subject", notes);
  return columns;
}

}  // namespace driftmix
