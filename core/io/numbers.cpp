#include "core/io/numbers.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "core/base/dates.hpp"
#include "core/base/durations.hpp"
#include "core/base/strings.hpp"
#include "core/io/headings.hpp"

namespace driftmix {
namespace {

/// The length of the thousands separator at the front of `text`, or zero.
std::size_t separator_length(std::string_view text, char decimal) {
  const std::array<std::string_view, 7> separators{
      decimal == '.' ? "," : ".", " ", "'", "\u00a0", "\u202f", "\u2009", "\u2019"};
  for (const std::string_view separator : separators) {
    if (text.starts_with(separator)) return separator.size();
  }
  return 0;
}

}  // namespace

bool is_missing(std::string_view cell) {
  static constexpr std::array<std::string_view, 18> marks{"na",   "n/a",  "nan", "-nan", "nat",     "null",
                                                          "none", "#n/a", "#na", "<na>", "missing", ".",
                                                          "-",    "--",   "?",   "\\n",  "\u2013",  "\u2014"};
  if (cell.empty()) return true;
  return cell.size() <= 7 && !is_digit(cell.back()) && std::ranges::count(marks, lower(cell)) > 0;
}

bool is_summary_word(std::string_view cell) {
  static constexpr std::array<std::string_view, 7> words{"total", "totals", "total:", "grand total",
                                                         "sum",   "mean",   "average"};
  return std::ranges::count(words, lower(cell)) > 0;
}

bool names_a_statistic(std::string_view cell) {
  if (cell == "25%" || cell == "50%" || cell == "75%") return true;  // As pandas describes a table.
  if (cell.size() > 40 || std::ranges::any_of(cell, is_digit)) return false;
  const std::vector<std::string> words = words_of(cell);
  return !words.empty() && matches(words[0],
                                   "total* subtotal* grand overall sum mean* average* avg median n count sd std* "
                                   "standard se sem var variance min minimum max maximum");
}

bool is_datum(std::string_view cell) {
  return DecimalVote().add(cell) || scan_date(cell) || scan_clock(cell) || (contains(cell, ":") && scan_duration(cell));
}

std::optional<double> parse_number(std::string_view cell, char decimal) {
  if (decimal == '.' || !contains(cell, ".")) {
    if (const auto plain = to_number(cell)) return plain;
  }
  if (cell.size() > 400) return std::nullopt;
  std::string plain;
  if (cell.starts_with("\u2212")) {
    plain = "-";
    cell.remove_prefix(3);
  } else if (cell.starts_with('-') || cell.starts_with('+')) {
    plain = cell[0];
    cell.remove_prefix(1);
  }
  const bool leading_zero = cell.starts_with('0');
  for (bool first = true;; first = false) {
    const std::size_t digits = std::ranges::find_if_not(cell, is_digit) - cell.begin();
    if (!first && digits != 3) return std::nullopt;
    plain += cell.substr(0, digits);
    cell.remove_prefix(digits);
    const std::size_t separator = separator_length(cell, decimal);
    if (separator == 0) break;
    if (digits == 0 || digits > 3 || leading_zero) return std::nullopt;
    cell.remove_prefix(separator);
  }
  for (const char c : cell) {
    if (c == '.' && decimal != '.') return std::nullopt;
    plain += c == decimal ? '.' : c;
  }
  return to_number(plain);
}

std::optional<double> parse_lone_number(std::string_view cell) {
  const std::size_t last_mark = cell.find_last_of(".,");
  return parse_number(cell, last_mark == std::string_view::npos ? '.' : cell[last_mark]);
}

std::pair<CellKind, std::string_view> split_censoring(std::string_view cell) {
  using enum CellKind;
  static constexpr std::array<std::pair<std::string_view, CellKind>, 6> signs{
      {{"<=", at_most}, {"\u2264", at_most}, {"<", below}, {">=", at_least}, {"\u2265", at_least}, {">", above}}};
  for (const auto& [sign, kind] : signs) {
    if (cell.starts_with(sign)) return {kind, trim(cell.substr(sign.size()))};
  }
  return {exact, cell};
}

bool DecimalVote::add(std::string_view cell) {
  const auto with_point = parse_number(cell, '.');
  const auto with_comma = parse_number(cell, ',');
  if (with_point && with_comma && *with_point == *with_comma) {
    ++either;
  } else if (with_point && with_comma) {
    ++(contains(cell, ",") ? unclear_commas : unclear_points);
  } else if (with_point || with_comma) {
    ++(with_point ? points : commas);
  }
  return with_point || with_comma;
}

void DecimalVote::add_plain(std::string_view cell) {
  const std::size_t mark = cell.find('.');
  const auto has_digit_at = [&](std::size_t place) { return place < cell.size() && is_digit(cell[place]); };
  if (mark == std::string_view::npos) {
    ++either;
  } else if (has_digit_at(mark + 3) && !has_digit_at(mark + 4)) {  // The point might group thousands.
    add(cell);
  } else {
    ++points;
  }
}

std::optional<char> DecimalVote::proven() const {
  if (points == 0 && commas == 0) return std::nullopt;
  return points >= commas ? '.' : ',';
}

}  // namespace driftmix
