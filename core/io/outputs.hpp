#pragma once

#include <filesystem>
#include <functional>

#include "core/base/error.hpp"
#include "core/io/spilled_rows.hpp"

// An output replaces only an earlier one of its own kind. Each check throws InputError.
namespace driftmix {

// The kinds of result folder, as the `format` in provenance.json names them.
inline constexpr const char* sweep_results = "driftmix results";
inline constexpr const char* comparison_results = "driftmix comparison";
inline constexpr const char* diagnosis_results = "driftmix diagnosis";
inline constexpr const char* test_results = "driftmix group test";
inline constexpr const char* profile_results = "driftmix glucose profile";
inline constexpr const char* forecast_results = "driftmix glucose forecast";
inline constexpr const char* trial_results = "driftmix cgm study";

/// The kind of results in a folder. It is empty for any other folder.
[[nodiscard]] std::string results_in(const std::filesystem::path& folder);

/// `ResultFolder::save`, for tables whose first rows have been `spilled`.
void save_results(const ResultFolder& results, const SpilledRows& spilled, const std::filesystem::path& folder);

/// A folder must be new, empty, or hold results of this `format`.
void check_result_folder(const std::filesystem::path& folder, const std::string& format);
/// A file must be new, empty, or of this `kind`.
void check_replaceable(const std::filesystem::path& path, std::string_view kind,
                       const std::function<bool(std::string_view bytes)>& is_of_kind);
/// `out` must be none of the `inputs`, nor the folder that one stands in.
void refuse_overwriting(const std::filesystem::path& out, const std::vector<std::filesystem::path>& inputs);

}  // namespace driftmix
