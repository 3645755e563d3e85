#pragma once

#include "core/additive/curves.hpp"
#include "driftmix/estimator.hpp"

namespace driftmix {

/// For the methods that build on it. Including this also makes its code part of the keys of their results.
[[nodiscard]] const Method& smooth_method();

/// What `moving` fits to the residuals that `curves` leave.
[[nodiscard]] ProcessPtr fit_residual_mixture(const Problem& problem, const LocationScaleFit& curves, double caution);

}  // namespace driftmix
