#include "core/io/wide_table.hpp"

#include <algorithm>
#include <map>

#include "core/base/dates.hpp"
#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/io/headings.hpp"

namespace driftmix {
namespace {

/// What a heading such as "sbp_week4" says.
struct Visit {
  double time;
  bool dated = false;
  std::string unit{};   ///< The word for the time, if it has one.
  std::string value{};  ///< The other words.
};

std::optional<Visit> visit_in(const std::string& heading) {
  if (const auto number = to_number(heading)) return Visit{*number};
  if (const auto date = scan_date(heading); date && date->order) {
    const auto seconds = date->local_seconds(*date->order);
    return seconds ? std::optional(Visit{*seconds / seconds_per_day, true}) : std::nullopt;
  }
  const std::size_t last = heading.find_last_of("0123456789");
  if (last == std::string::npos) return std::nullopt;
  std::size_t first = heading.find_last_not_of("0123456789.", last) + 1;
  if (heading[first] == '.') ++first;  // R writes week.4 for "week 4".
  const auto number = to_number(heading.substr(first, last + 1 - first));
  if (!number) return std::nullopt;
  const bool negative = first > 0 && heading[first - 1] == '-' && (first == 1 || !is_letter(heading[first - 2]));
  Visit visit{negative ? -*number : *number};
  for (const std::string& word : words_of(heading)) {
    if (names_a_time(word)) {
      visit.unit = word;
    } else {
      visit.value += (visit.value.empty() ? "" : "_") + word;
    }
  }
  return visit;
}

/// The columns of each value, by their times.
struct WidePlan {
  std::map<std::string, std::map<double, std::size_t>> columns;
  std::map<std::string, std::string> units;
  bool dated = false;
  std::string clash;  ///< A heading whose time cannot stand beside the others.
};

WidePlan plan_columns(const Table& table, const std::vector<std::string>& only) {
  WidePlan plan;
  std::map<std::string, std::size_t> baselines;
  for (std::size_t column = 0; column < table.headings().size(); ++column) {
    const std::string& heading = table.headings()[column];
    const auto is_this = [&](const std::string& name) { return table.column(name) == column; };
    if (!table.is_numeric(column) || (!only.empty() && std::ranges::none_of(only, is_this))) continue;
    std::vector<std::string> words = words_of(heading);
    if (std::erase(words, "baseline") > 0) baselines[fmt::format("{}", fmt::join(words, "_"))] = column;
    const std::optional<Visit> visit = visit_in(heading);
    if (!visit) continue;
    const bool same_unit = plan.units.emplace(visit->value, visit->unit).first->second == visit->unit;
    if (!same_unit || !plan.columns[visit->value].emplace(visit->time, column).second) plan.clash = heading;
    plan.dated = visit->dated;
  }
  for (const auto& [value, column] : baselines) {
    if (plan.columns.contains(value) && !plan.dated) plan.columns[value].emplace(0, column);
  }
  std::erase_if(plan.columns, [](const auto& entry) { return entry.second.size() < 2; });  // Such as hba1c.
  return plan;
}

}  // namespace

bool looks_wide(const Table& table) {
  if (!table.has_header() || table.find("t") || table.find("time")) return false;
  const WidePlan plan = plan_columns(table, {});
  if (plan.columns.empty()) return false;
  // Beside a first column of times, headings such as day1 are more likely lags or replicates.
  const std::string& first = table.headings()[0];
  if (!visit_in(first) && (table.is_dated(0) || (names_a_time(first) && !matches(squashed(first), "age*"))))
    return false;
  return std::ranges::all_of(plan.columns, [&](const auto& entry) {
    const bool bare_numbers = entry.first.empty() && (!table.is_numeric(0) || names_an_id(first));
    const std::string& unit = plan.units.at(entry.first);
    if (unit == "t") return entry.second.begin()->first <= 1;  // T3 and T4 are hormones.
    return !unit.empty() || bare_numbers;
  });
}

Observations unfold(const Table& table, const std::vector<std::string>& values, Notes& notes) {
  const WidePlan plan = plan_columns(table, values);
  if (!plan.clash.empty()) {
    throw InputError(
        "{}: the time of column '{}' repeats another's, or is in another unit; rename it, or choose columns with {}",
        table.name(), excerpt(plan.clash), option_name("values"));
  }
  if (plan.columns.empty())
    throw InputError("{}: a wide table needs headings with times in them, such as week0 and week4", table.name());
  const auto& [first_value, visits] = *plan.columns.begin();
  const std::string& unit = plan.units.at(first_value);
  const Index n = table.rows();
  Observations result{{Vector(n * count(visits)), Matrix(n * count(visits), count(plan.columns))},
                      {.time = unit.empty() ? "t" : unit, .dated = plan.dated},
                      {},
                      true};
  result.series.cells.resize(result.series.size(), result.series.dim());
  for (const auto& [value, columns] : plan.columns) {
    if (!std::ranges::equal(columns, visits, [](const auto& a, const auto& b) { return a.first == b.first; })) {
      throw InputError("{}: '{}' and '{}' have columns for different times; choose columns with {}", table.name(),
                       excerpt(first_value), excerpt(value), option_name("values"));
    }
    Index begin = 0;
    for (const auto& [time, column] : columns) {
      result.series.t.segment(begin, n).setConstant(time);
      const Table::Measurements read = table.measurements(column);
      result.series.x.col(count(result.columns.values)).segment(begin, n) = read.numbers;
      result.series.cells.col(count(result.columns.values)).segment(begin, n) = read.kinds;
      begin += n;
    }
    result.columns.values.push_back(value.empty() ? "value" : value);
  }
  for (Index i = 0; i < result.series.size(); ++i) result.rows.push_back(i % n);
  notes.push_back(fmt::format("{} has a column for each of {} times, from '{}' to '{}'; its other columns are left out",
                              table.name(), visits.size(), excerpt(table.headings()[visits.begin()->second]),
                              excerpt(table.headings()[visits.rbegin()->second])));
  return result;
}

}  // namespace driftmix
