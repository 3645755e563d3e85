#pragma once

#include "driftmix/model.hpp"

namespace driftmix {

/// How each covariate moves the values' medians, or the means of discrete ones, where the others are as given, or
/// usual. The columns are `covariate`, `coordinate`, `t`, `level`, `x`, `median`, `lower` and `upper`. A number runs
/// from its 5th to its 95th centile at that time, and `x` is a level's place. Bands have the pointwise coverage
/// `level`.
[[nodiscard]] Frame effect_curves(const Model& member, const Vector& times, double level);

}  // namespace driftmix
