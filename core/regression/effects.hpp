#pragma once

#include "core/regression/regressed_value.hpp"

// What the covariates do to each value, on the scale that suits it. Without covariates there are no effects.
namespace driftmix {

/// A measurement has a median and a spread, which is the range of its middle half. Of two values, the higher has a
/// probability. A count has a rate, and a score with two ends a mean. Those three get a regression of their own, whose
/// estimates hold whatever the shape of the distribution. `completed` are its standard values.
[[nodiscard]] std::vector<Effect> effects_on(const FitTask& task, const Regression& regression,
                                             const RegressedValue& value, const Vector& completed, Index place);

/// `inner` has the point masses of a task. This adds the effects on the probability of each bound that rows lie on.
[[nodiscard]] Estimator with_effects_on_bounds(Estimator inner);

}  // namespace driftmix
