#pragma once

#include "driftmix/estimator.hpp"
#include "methods/drift/trials.hpp"

namespace driftmix {

/// For the methods that build on it. Including this also makes its code part of the keys of their results.
[[nodiscard]] const Method& drift_method();

/// The first part of its fit, after which a fit under the design's options searches no further for one.
[[nodiscard]] drift::Design design_drift(const Problem& problem, const Options& options);

}  // namespace driftmix
