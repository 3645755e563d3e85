#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace driftmix {

/// Bad usage or input, which the user can mend. The command exits with status 2 on these, and 1 on all others.
class InputError : public std::runtime_error {
 public:
  template <class... Args>
  explicit InputError(fmt::format_string<Args...> message, Args&&... args)
      : std::runtime_error(fmt::format(message, std::forward<Args>(args)...)) {}
};

/// The error for a `kind` of thing ("option", "method") that has no such name. It suggests the nearest one.
[[nodiscard]] InputError unknown_name(std::string_view kind, std::string_view name,
                                      const std::vector<std::string>& known);

/// An option as a message should name it, with a value if given. The library calls it `date_order`, and a front end
/// may spell that `--date-order dmy` or `date_order="dmy"`.
[[nodiscard]] std::string option_name(std::string_view name, std::string_view value = "");
/// Sets that spelling for the whole program. A front end calls it once, before any other work.
using OptionSpelling = std::string (*)(std::string_view name, std::string_view value);
void set_option_spelling(OptionSpelling spelling);

/// Throws InputError, naming the option, unless `value` is from `min` to `max`.
void check_range(std::string_view option, std::ptrdiff_t value, std::ptrdiff_t min, std::ptrdiff_t max = PTRDIFF_MAX);

/// Remarks that the user should see: rows skipped, windows formed, a decision on a file's format.
using Notes = std::vector<std::string>;
/// A note that starts with this is a warning.
inline constexpr std::string_view warning_mark = "warning: ";

}  // namespace driftmix
