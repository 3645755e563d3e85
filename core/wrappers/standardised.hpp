#pragma once

#include "core/data/series.hpp"
#include "driftmix/method.hpp"

namespace driftmix {

/// Groups rows into snapshots, and splits them for tuning.
[[nodiscard]] Problem pose(Series sorted, std::optional<double> window, std::uint64_t seed);
/// The same for rows in the user's units, with a note on any windows that `method` gets.
[[nodiscard]] Problem pose_scaled(const Method& method, const Series& sorted, const Scaling& scaling,
                                  const FitRequest& request, Notes* notes);

}  // namespace driftmix
