#pragma once

#include <filesystem>

#include "core/estimation/options.hpp"

// What a script says about itself in comments such as "# requires: numpy, scikit-learn".
namespace driftmix {

/// The words after "# KEY:" on any line of `script_text`, or after "//", "%" or "--" in place of "#".
[[nodiscard]] std::vector<std::string> declared(const std::string& script_text, const std::string& key);

/// The command that runs `script`, without the script. It is `interpreter`, unless that is empty.
[[nodiscard]] std::vector<std::string> interpreter_for(const std::filesystem::path& script,
                                                       const std::vector<std::string>& interpreter);

/// The installed version of each of these packages of R or Python, by the script's extension. A missing one is empty.
[[nodiscard]] Settings installed_versions(const std::vector<std::string>& packages, const std::filesystem::path& script,
                                          const std::vector<std::string>& interpreter);

/// Names the packages whose `versions` are empty, and the command that installs them.
[[nodiscard]] std::string missing_packages_text(const Settings& versions, const std::filesystem::path& script,
                                                const std::vector<std::string>& interpreter);

}  // namespace driftmix
