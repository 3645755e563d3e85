#pragma once

#include <filesystem>

#include "analysis/fitting/data_request.hpp"
#include "harness/run/isolation.hpp"
#include "harness/run/measure.hpp"

namespace driftmix {

/// The methods or scripts with these names. No names stand for every method that takes `dim` values.
[[nodiscard]] std::vector<Entrant> entrants_named(const std::vector<std::string>& names, Index dim);
[[nodiscard]] bool names_a_script(const std::string& name);

/// How to start an entrant's script. Throws if a package that it requires is missing.
[[nodiscard]] ScriptCall script_call(const Entrant& entrant);
/// The `code` of that call.
[[nodiscard]] std::string script_code(const Entrant& entrant);
[[nodiscard]] Metrics start_metrics(const std::vector<Entrant>& metrics, Index dim);

/// Zero `times` stand for the scenario's own. Throws InputError unless it can be simulated so.
[[nodiscard]] Cell cell_of(const Entrant& scenario, Index dim, Index n, Index times, Index replicates);

inline constexpr Index max_runs = 2000000;
[[nodiscard]] Study parse_study(std::string_view text, const std::filesystem::path& path);

/// A path that may start with `$NAME/`, for the folder in that environment variable. It is empty if that is not set.
[[nodiscard]] std::filesystem::path expand_path(const std::string& text, const std::filesystem::path& relative_to);

}  // namespace driftmix
