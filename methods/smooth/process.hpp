#pragma once

#include "core/additive/curves.hpp"
#include "core/wrappers/trend.hpp"
#include "driftmix/process.hpp"

namespace driftmix {

/// The distributions of a fit. `mixture`, if given, is what `moving` has fitted to its residuals, in place of its
/// tails.
[[nodiscard]] ProcessPtr smooth_process(const LocationScaleFit& fit, Trend trend, ProcessPtr mixture = nullptr);
[[nodiscard]] ProcessPtr load_smooth_process(const Json& saved, Index dim);

}  // namespace driftmix
