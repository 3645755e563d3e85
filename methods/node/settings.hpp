#pragma once

#include "core/estimation/tuning.hpp"
#include "methods/node/training.hpp"

// From the options of `node` to its two searches.
namespace driftmix {

[[nodiscard]] CurveSettings curve_settings(const Options& options);
/// Fills in what the preset and the depth settle about the ODE.
[[nodiscard]] Options with_preset(const Options& given);
/// Step 1 cannot see `decay`, so it is pinned for that search.
[[nodiscard]] Options step_one_options(const Options& given);
/// Releases `decay` again and searches it by its held-out `score`. The result reports on both searches.
[[nodiscard]] Tuned search_step_two(const Options& given, const Tuned& first,
                                    const std::function<double(const Options&)>& score);

}  // namespace driftmix
