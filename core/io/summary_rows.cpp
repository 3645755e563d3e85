#include "core/io/summary_rows.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "core/base/strings.hpp"
#include "core/io/numbers.hpp"

namespace driftmix {
namespace {

/// The words that a row starts with, after any empty cells.
std::string_view leading_words(const CsvReader& row) {
  std::size_t column = 0;
  while (column < row.size() && row[column].empty()) ++column;
  return std::ranges::any_of(row[column], is_digit) && !names_a_statistic(row[column]) ? std::string_view()
                                                                                       : row[column];
}

/// What the numbers of one column add up to.
struct ColumnTally {
  double rows = 0;
  double mean = 0;
  double squares = 0;
  double least = HUGE_VAL;
  double most = -HUGE_VAL;

  void add(double x) {
    const double step = x - mean;
    mean += step / ++rows;
    squares += step * (x - mean);
    least = std::min(least, x);
    most = std::max(most, x);
  }

  [[nodiscard]] std::array<double, 7> statistics() const {
    const double deviation = std::sqrt(squares / (rows - 1));
    return {rows * mean, deviation, mean, deviation / std::sqrt(rows), least, most, rows};
  }
};

/// Whether all numbers of the row are one statistic of their columns, as far as they are written out. Without a name
/// that says so, it takes a telling statistic with several digits.
bool sums_up(const CsvReader& row, const std::vector<ColumnTally>& tallies, bool is_named) {
  constexpr Index telling_digits = 4;
  constexpr double rows_for_an_extreme = 5;  // Among fewer, a child called Max may well be the tallest.
  const bool may_be_extreme =
      is_named && std::ranges::any_of(tallies, [](const ColumnTally& own) { return own.rows >= rows_for_an_extreme; });
  std::array<bool, 7> fits{true, true, true, is_named, may_be_extreme, may_be_extreme, is_named};
  Index digits = 0;
  for (std::size_t column = 0; column < std::min(row.size(), tallies.size()); ++column) {
    const std::string_view cell = row[column];
    const std::optional<double> number = parse_lone_number(cell);
    if (!number) continue;
    const std::size_t mark = cell.find_last_of(".,");
    const double slack =
        mark == std::string_view::npos
            ? 0.5
            : 0.51 * std::pow(10, -static_cast<double>(std::min<std::size_t>(cell.size() - mark - 1, 9)));
    const std::array<double, 7> statistics = tallies[column].statistics();
    for (std::size_t k = 0; k < fits.size(); ++k)
      fits[k] = fits[k] && tallies[column].rows > 1 && std::abs(statistics[k] - *number) <= slack;
    if (tallies[column].most - tallies[column].least > 20 * slack) digits += std::ranges::count_if(cell, is_digit);
  }
  return digits >= (is_named ? 1 : telling_digits) && std::ranges::count(fits, true) > 0;
}

/// The rows that start with the same words, which sum others up either all or not at all.
struct Suspect {
  std::vector<long> lines;
  bool adds_up = true;
};
using Suspects = std::map<std::string, Suspect, std::less<>>;

/// The words that name a statistic, and those of the last few rows if no other row has them. `foot` gets the last rows
/// as far as all name a statistic.
Suspects find_suspects(CsvReader row, const std::function<bool(CsvReader&)>& next, std::vector<long>& foot) {
  constexpr std::size_t most_labels = 1000;
  constexpr std::size_t longest_foot = 10;
  Suspects suspects;
  std::set<std::string, std::less<>> labels;
  Suspects last_new;
  while (next(row)) {
    const std::string_view words = leading_words(row);
    if (names_a_statistic(words)) {
      suspects[std::string(words)].lines.push_back(row.line());
      foot.push_back(row.line());
      continue;
    }
    foot.clear();
    if (!words.empty() && labels.size() < most_labels && !labels.contains(words)) {
      last_new[*labels.emplace(words).first].lines.push_back(row.line());
    } else {
      last_new.clear();
    }
  }
  if (last_new.size() <= longest_foot) suspects.merge(last_new);
  return suspects;
}

/// Holds each suspect's rows against all the rows above them, and against those since the last summary.
void add_up(CsvReader row, const std::function<bool(CsvReader&)>& next, Suspects& suspects) {
  std::vector<ColumnTally> all;
  std::vector<ColumnTally> block;
  bool after_summary = false;
  while (next(row)) {
    if (const auto suspect = suspects.find(leading_words(row)); suspect != suspects.end()) {
      const bool is_named = names_a_statistic(suspect->first);
      bool& adds_up = suspect->second.adds_up;
      adds_up = adds_up && (sums_up(row, all, is_named) || sums_up(row, block, is_named));
      after_summary = after_summary || adds_up;
      if (adds_up) continue;
    }
    if (std::exchange(after_summary, false)) block.clear();
    all.resize(std::max(all.size(), row.size()));
    block.resize(all.size());
    for (std::size_t column = 0; column < row.size(); ++column) {
      const std::optional<double> number = parse_lone_number(row[column]);
      if (number) all[column].add(*number);
      if (number) block[column].add(*number);
    }
  }
}

}  // namespace

std::vector<long> summary_lines(const CsvReader& body, const std::function<bool(CsvReader&)>& next) {
  std::vector<long> foot;
  Suspects suspects = find_suspects(body, next, foot);
  if (suspects.empty()) return {};
  add_up(body, next, suspects);
  // A word such as "Max" may be a name, unless it follows a summary in the foot. One that recurs is a label.
  constexpr std::size_t most_repeats = 2;
  const auto is_in_foot = [&](const Suspect& own) {
    return own.lines.size() <= most_repeats && std::ranges::binary_search(foot, own.lines.front());
  };
  long first_summary = std::numeric_limits<long>::max();
  for (const auto& [words, own] : suspects) {
    if (is_in_foot(own) &&
        (own.adds_up || (is_summary_word(words) && own.lines.size() < std::max<std::size_t>(foot.size(), 2))))
      first_summary = std::min(first_summary, own.lines.front());
  }
  std::vector<long> found;
  for (const auto& [words, own] : suspects) {
    if (own.adds_up || (is_in_foot(own) && own.lines.front() >= first_summary))
      found.insert(found.end(), own.lines.begin(), own.lines.end());
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace driftmix
