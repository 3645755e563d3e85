#include "core/io/missing_codes.hpp"

#include <map>

#include "core/base/strings.hpp"
#include "core/data/support.hpp"

namespace driftmix {
namespace {

/// Such as 999, -99.9, 9998 and 8888: one high digit again and again, of which the last may be a little lower.
bool looks_like_a_code(double x) {
  if (std::abs(x) < 9 || (std::abs(x) < 70 && x != -9)) return false;
  std::string digits = fmt::format("{}", std::abs(x));
  std::erase(digits, '.');
  const bool repeats = std::all_of(digits.begin(), digits.end() - 1, [&](char digit) { return digit == digits[0]; });
  return repeats && digits[0] >= '7' && (digits.back() == digits[0] || (digits[0] == '9' && digits.back() >= '4'));
}

/// Those that lie further beyond the other numbers than those span. One that only a single row has must lie far
/// further.
std::vector<double> codes_in(const VectorView& column) {
  constexpr Index least_others = 10;
  constexpr double spans_for_one = 5;
  std::map<double, Index> suspects;
  Interval rest{HUGE_VAL, -HUGE_VAL};
  Index others = 0;
  for (const double x : column) {
    if (std::isnan(x)) continue;
    // Writing a number out is slow, and only whole numbers of hundredths can be codes.
    if (std::abs(100 * x - std::round(100 * x)) < 1e-6 && looks_like_a_code(x)) {
      ++suspects[x];
    } else {
      rest = {std::min(rest.low, x), std::max(rest.high, x)};
      ++others;
    }
  }
  std::vector<double> codes;
  for (const auto& [x, rows] : suspects) {
    const bool has_another_sign = x < 0 && rest.low >= 0 && rows > 1;
    const double spans = std::max(x - rest.high, rest.low - x) / (rest.high - rest.low);
    if (others >= least_others && rest.high > rest.low && (has_another_sign || spans > (rows > 1 ? 1 : spans_for_one)))
      codes.push_back(x);
  }
  return codes;
}

}  // namespace

MissingCodes MissingCodes::parse(const std::vector<std::string>& words) {
  MissingCodes codes{{}, words.empty()};
  for (const std::string& word : words) {
    const std::optional<double> number = to_number(trim(word));
    if (number) codes.stated.push_back(*number);
    if (!number && word != "none")
      throw InputError("{} takes numbers or 'none', not '{}'", option_name("missing"), excerpt(word));
  }
  return codes;
}

void MissingCodes::remove(Eigen::Ref<Vector> column, const std::string& heading, Notes& notes) const {
  for (const double code : are_found ? codes_in(column) : stated) {
    const Index cells = (column.array() == code).count();
    column = (column.array() == code).select(NAN, column);
    if (cells == 0) continue;
    const std::string taken =
        fmt::format("took {} in {} cell(s) of '{}' for a missing value", code, cells, excerpt(heading));
    notes.push_back(are_found ? fmt::format("{}{}, as it lies far from the rest ({} keeps it)", warning_mark, taken,
                                            option_name("missing", "none"))
                              : taken);
  }
}

}  // namespace driftmix
