#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "core/io/json.hpp"

namespace driftmix {

/// For a program other than the command, such as Python: says where the command is, and which Python runs scripts.
void set_installation(const std::filesystem::path& command, const std::string& interpreter);

/// The `driftmix` command: this program, unless `set_installation` has named another.
[[nodiscard]] std::filesystem::path executable();
/// The folder that holds `plots/` and `studies/`: beside the installed command, or else the checkout.
[[nodiscard]] std::filesystem::path resources();
/// DRIFTMIX_PYTHON if set, or else the one from `set_installation`, the checkout's environment, or else `python3`.
[[nodiscard]] std::string python();
/// Runs one of the drawing commands of `plots/`. Throws if it fails.
void draw(const std::vector<std::string>& arguments);

/// The commit, compiler and hardware behind this process.
[[nodiscard]] Json provenance();
[[nodiscard]] std::string version();
/// Stands for the code that every run goes through.
inline constexpr const char* shared_code = "harness/run";
/// A hash of the source file of a method or a scenario in this build, with all else that is its own.
[[nodiscard]] std::string code_fingerprint(const std::string& source);
/// The same for all code that computes on a device.
[[nodiscard]] std::string device_fingerprint();

}  // namespace driftmix
