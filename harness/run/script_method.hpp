#pragma once

#include <filesystem>

#include "core/model/method.hpp"

namespace driftmix {

/// A method that a script implements, in any language; docs/competitors.md has the protocol. The script gets
/// `settings` as they are. Without an `interpreter`, `.py` and `.R` files get theirs and others run directly. With
/// `original_units`, its values are neither transformed nor standardised.
[[nodiscard]] Method script_method(const std::string& name, const std::filesystem::path& script,
                                   const std::vector<std::string>& interpreter, const Settings& settings,
                                   bool original_units = false);

}  // namespace driftmix
