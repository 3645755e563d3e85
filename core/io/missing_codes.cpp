#include "core/io/missing_codes.hpp"

#include "core/base/strings.hpp"
#include "core/data/support.hpp"
#include "core/io/headings.hpp"

namespace driftmix {
namespace {

/// Such as 999, -99.9, 9998 and 8888: one high digit again and again, of which the last may be a little lower. Among
/// times, 77, 84 and 96 are usual ones.
bool looks_like_a_code(double x, bool is_time) {
  if (x == -9 || std::abs(x) == 99 || (x == -1 && !is_time)) return true;
  // Writing a number out is slow, and only whole numbers of hundredths can be codes.
  if (std::abs(x) < (is_time ? 100 : 70) || std::abs(100 * x - std::round(100 * x)) > 1e-6) return false;
  std::string digits = fmt::format("{}", std::abs(x));
  std::erase(digits, '.');
  const bool repeats = std::all_of(digits.begin(), digits.end() - 1, [&](char digit) { return digit == digits[0]; });
  return repeats && digits[0] >= '7' && (digits.back() == digits[0] || (digits[0] == '9' && digits.back() >= '4'));
}

bool says_missing(const std::string& label) {
  return matches(squashed(label),
                 "*dontknow* *donotknow* *doesntknow* *notknown* unknown dk refus* declined *missing* noanswer* "
                 "noresponse notanswered notapplicable* inapplicable na iap notasked* notmeasured notrecorded "
                 "notascertained notstated notavailable");
}

/// Those with a label that lie beyond the others and apart from them, and those of the usual form that lie further
/// beyond the others than those span. One that only a single row has must lie far further.
std::vector<double> likely_codes(const VectorView& numbers, const MissingCodes::Column& column) {
  constexpr Index least_others = 10;
  constexpr double spans_for_one = 5;
  std::map<double, Index> suspects;
  Interval rest{HUGE_VAL, -HUGE_VAL};
  Index others = 0;
  for (const double x : numbers) {
    if (std::isnan(x)) continue;
    if (column.labels.contains(x) || looks_like_a_code(x, column.is_time)) {
      ++suspects[x];
    } else {
      rest = {std::min(rest.low, x), std::max(rest.high, x)};
      ++others;
    }
  }
  std::vector<double> codes;
  for (const auto& [x, rows] : suspects) {
    const double beyond = std::max(x - rest.high, rest.low - x);
    const bool is_next_in_line = x == -1 && 4 * beyond <= std::max(rest.high - rest.low, 4.0);
    const bool has_another_sign = x < 0 && rest.low >= 0 && rows > 1 && !is_next_in_line && !column.is_time;
    const bool is_far = beyond > (rows > 1 ? 1 : spans_for_one) * (rest.high - rest.low);
    const bool is_set_apart = column.labels.contains(x) && beyond > 1 && !column.is_time;
    if (others >= least_others && rest.high > rest.low && (has_another_sign || is_far || is_set_apart))
      codes.push_back(x);
  }
  return codes;
}

}  // namespace

MissingCodes::MissingCodes(const std::vector<std::string>& words) {
  for (const std::string& word : words) {
    std::string heading;
    for (const std::string& part : split(word, ',')) {
      const std::size_t equals = part.rfind('=');
      if (equals != std::string::npos) heading = trim(part.substr(0, equals));
      const std::string_view code = trim(std::string_view(part).substr(equals + 1));
      if (!to_number(code) && code != "none")
        throw InputError("{} takes numbers or 'none', not '{}'", option_name("missing"), excerpt(code));
      stated_.push_back({heading, to_number(code)});
    }
  }
}

std::vector<std::string> MissingCodes::headings() const {
  std::vector<std::string> named;
  for (const Stated& own : stated_) {
    if (!own.heading.empty()) named.push_back(own.heading);
  }
  return named;
}

void MissingCodes::remove(Eigen::Ref<Vector> numbers, const Column& column, ValueNotes& notes) const {
  const std::string heading = excerpt(column.heading);
  const auto drop = [&](double code) {
    const Index cells = (numbers.array() == code).count();
    numbers = (numbers.array() == code).select(NAN, numbers);
    if (cells > 0)
      notes.add(column.heading, fmt::format("took {} in {} cell(s) of '{}' for a missing value", code, cells, heading));
  };
  bool has_no_others = false;
  for (const Stated& own : stated_) {
    if (!own.heading.empty() && folded(own.heading) != folded(column.heading)) continue;
    if (own.code) drop(*own.code);
    has_no_others = has_no_others || !own.code;
  }
  for (const auto& [code, label] : column.labels) {
    if (says_missing(label)) drop(code);
  }
  const std::vector<double> codes = has_no_others ? std::vector<double>() : likely_codes(numbers, column);
  if (codes.empty()) return;
  const auto label = column.labels.find(codes[0]);
  throw InputError(
      "column '{}' has {}{}, far from its other numbers; give {} if that stands for a missing value, or {} if it is "
      "real",
      heading, fmt::join(codes, " and "),
      label == column.labels.end() ? "" : fmt::format(" ('{}')", excerpt(label->second)),
      option_name("missing", fmt::format("{}={}", heading, fmt::join(codes, ","))),
      option_name("missing", heading + "=none"));
}

}  // namespace driftmix
