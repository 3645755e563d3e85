#include "core/base/error.hpp"

#include <algorithm>
#include <numeric>

#include "core/base/strings.hpp"

namespace driftmix {
namespace {

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replace = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replace, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

std::string plain_spelling(std::string_view name, std::string_view value) {
  return value.empty() ? fmt::format("`{}`", name) : fmt::format("`{}={}`", name, value);
}

OptionSpelling option_spelling = plain_spelling;

}  // namespace

std::string option_name(std::string_view name, std::string_view value) { return option_spelling(name, value); }

void set_option_spelling(OptionSpelling spelling) { option_spelling = spelling; }

void check_range(std::string_view option, std::ptrdiff_t value, std::ptrdiff_t min, std::ptrdiff_t max) {
  if (value >= min && value <= max) return;
  if (max == PTRDIFF_MAX) throw InputError("{} must be at least {}, not {}", option_name(option), min, value);
  throw InputError("{} must be from {} to {}, not {}", option_name(option), min, max, value);
}

InputError unknown_name(std::string_view kind, std::string_view name, const std::vector<std::string>& known) {
  const std::string shown = excerpt(name);
  if (known.empty()) return InputError("unknown {} '{}'; there are none to choose from", kind, shown);
  const auto nearest = std::ranges::min_element(
      known, {}, [&](const std::string& other) { return edit_distance(lower(shown), lower(excerpt(other))); });
  return InputError("unknown {} '{}'; did you mean '{}'? Choose from: {}", kind, shown, excerpt(*nearest),
                    excerpt(fmt::format("{}", fmt::join(known, ", ")), 400));
}

}  // namespace driftmix
