#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "core/io/json.hpp"

namespace driftmix {

[[nodiscard]] std::filesystem::path executable();
/// The folder that holds `plots/` and `studies/`: beside the installed command, or else the checkout.
[[nodiscard]] std::filesystem::path resources();
/// DRIFTMIX_PYTHON if set, or else the checkout's environment, or else `python3`.
[[nodiscard]] std::string python();
/// Runs one of the drawing commands of `plots/`. Throws if it fails.
void draw(const std::vector<std::string>& arguments);

/// The commit, compiler and hardware behind this process.
[[nodiscard]] Json provenance();
[[nodiscard]] std::string version();
/// A hash of a source file of this build with all that it includes, and the sources behind those headers.
[[nodiscard]] std::string code_fingerprint(const std::string& source);
/// The same for all code that computes on a device.
[[nodiscard]] std::string device_fingerprint();

}  // namespace driftmix
