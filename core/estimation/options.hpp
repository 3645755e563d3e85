#pragma once

#include <string>
#include <vector>

#include "driftmix/options.hpp"

namespace driftmix {

/// Reads `key=value` words. Throws InputError for any other form, or for a key with two values.
[[nodiscard]] Settings parse_settings(const std::vector<std::string>& words);
[[nodiscard]] std::string format_settings(const Settings& settings);

}  // namespace driftmix
