#include "core/io/summary_rows.hpp"

#include <algorithm>
#include <deque>
#include <set>

#include "core/base/strings.hpp"
#include "core/io/numbers.hpp"

namespace driftmix {
namespace {

/// The words that a row starts with, after any empty cells.
std::string_view leading_words(const CsvReader& row) {
  std::size_t column = 0;
  while (column < row.size() && row[column].empty()) ++column;
  return std::ranges::any_of(row[column], is_digit) ? std::string_view() : row[column];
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
  std::array<bool, 7> fits{true, true, true, is_named, is_named, is_named, is_named};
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

/// The rows that are worth testing: those that name a statistic, and the last few whose words no row before them has.
struct Suspects {
  std::set<long> lines;
  std::vector<std::pair<long, std::string>> foot;  ///< The last rows, as far as all name a statistic.

  Suspects(CsvReader row, const std::function<bool(CsvReader&)>& next) {
    constexpr std::size_t last_rows = 10;
    constexpr std::size_t most_labels = 1000;
    std::set<std::string, std::less<>> labels;
    std::deque<long> last_new;
    while (next(row)) {
      const std::string_view words = leading_words(row);
      const bool is_named = names_a_statistic(words);
      const bool is_new =
          !words.empty() && labels.size() < most_labels && !labels.contains(words) && labels.emplace(words).second;
      if (is_named) lines.insert(row.line());
      // A label that is used again belongs to data, unless it is one of several in a short foot.
      const bool is_repeated_in_foot = foot.size() > 1 && foot.size() < last_rows &&
                                       std::ranges::count(foot, words, &std::pair<long, std::string>::second) > 0;
      if (is_named && (is_new || is_repeated_in_foot)) {
        foot.emplace_back(row.line(), words);
      } else {
        foot.clear();
      }
      if (!is_new) last_new.clear();
      if (is_new) last_new.push_back(row.line());
    }
    if (last_new.size() <= last_rows) lines.insert(last_new.begin(), last_new.end());
  }
};

}  // namespace

std::vector<long> summary_lines(const CsvReader& body, const std::function<bool(CsvReader&)>& next) {
  const Suspects suspects(body, next);
  std::set<long> found;
  const auto is_plain = [](const auto& entry) { return is_summary_word(entry.second); };
  // A word such as "Max" may be a name, unless it follows another summary.
  bool is_in_foot = false;
  std::vector<ColumnTally> all;
  std::vector<ColumnTally> block;
  bool after_summary = false;
  for (CsvReader row = body; !suspects.lines.empty() && next(row);) {
    const auto in_foot = std::ranges::find(suspects.foot, row.line(), &std::pair<long, std::string>::first);
    const bool is_named = names_a_statistic(leading_words(row));
    const bool adds_up =
        suspects.lines.contains(row.line()) && (sums_up(row, all, is_named) || sums_up(row, block, is_named));
    is_in_foot = in_foot != suspects.foot.end() &&
                 (is_in_foot || adds_up || std::any_of(in_foot, suspects.foot.end(), is_plain));
    if (adds_up || is_in_foot) {
      found.insert(row.line());
      after_summary = true;
      continue;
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
  return {found.begin(), found.end()};
}

}  // namespace driftmix
