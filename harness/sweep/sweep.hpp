#pragma once

#include "harness/sweep/tables.hpp"

namespace driftmix {

/// "cuda" and "emulated" take every run that they can. With "auto" and "auto-emulated" the cores take those too, and go
/// on alone if the device fails.
[[nodiscard]] std::vector<std::string> device_choices();

/// Throws if runs are pending or none has finished, and notes any that failed. `out` is the result folder.
void check_tally(const Tally& tally, const std::filesystem::path& out, Notes& notes);

}  // namespace driftmix
