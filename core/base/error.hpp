#pragma once

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <string>
#include <string_view>
#include <vector>
#include "driftmix/base.hpp"

namespace driftmix {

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

}  // namespace driftmix
