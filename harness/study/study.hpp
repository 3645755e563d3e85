#pragma once

#include <filesystem>

#include "analysis/fitting/data_request.hpp"
#include "harness/run/isolation.hpp"
#include "harness/run/measure.hpp"

namespace driftmix {

/// The methods or scripts with these names. No names stand for every method that takes `dim` values.
[[nodiscard]] std::vector<Contender> contenders_named(const std::vector<std::string>& names, Index dim);

/// A built-in scenario, or the script at this path, started for `dim` values.
[[nodiscard]] Scenario scenario_named(const std::string& name, Index dim);

inline constexpr Index max_runs = 2000000;
[[nodiscard]] Study parse_study(std::string_view text, const std::filesystem::path& path);

/// A path that may start with `$NAME/`, for the folder in that environment variable. It is empty if that is not set.
[[nodiscard]] std::filesystem::path expand_path(const std::string& text, const std::filesystem::path& relative_to);

}  // namespace driftmix
