#pragma once

#include "driftmix/estimator.hpp"
#include "methods/moving/mixture.hpp"
#include "methods/moving/search.hpp"

// From the options of `moving` to its search, and from the search to the model and its report.
namespace driftmix::moving {

/// `weight` is that of all rows, and `dependence` their design effect.
[[nodiscard]] MovingSettings settings_from(const Options& options, double weight, double dependence,
                                           const Vector& variance_floor);
/// The components, in order of their mean first coordinate.
[[nodiscard]] MovingMixture mixture_of(const MovingState& state, const CurveMenu& menu);
[[nodiscard]] FitReport report(const Options& options, const MovingSettings& settings, const SearchResult& found,
                               const MovingMixture& mixture);

}  // namespace driftmix::moving
