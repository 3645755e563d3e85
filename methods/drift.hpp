#pragma once

#include "driftmix/estimator.hpp"
#include "methods/drift/trials.hpp"

namespace driftmix {

/// For the methods that build on it. Including this also makes its code part of the keys of their results.
[[nodiscard]] const Method& drift_method();

/// The first part of its fit, after which a fit under the design's options searches no further for one.
[[nodiscard]] drift::Design design_drift(const Problem& problem, const Options& options);

struct DriftFit {
  Fit fit;
  double pace;  ///< The share of the field's speed at which its forecasts go on.
};
[[nodiscard]] DriftFit fit_drift(const Problem& problem, const Options& given);

}  // namespace driftmix
