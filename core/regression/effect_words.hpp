#pragma once

#include "driftmix/estimator.hpp"

namespace driftmix {

/// The estimate and its confidence limits, as a table gives them.
[[nodiscard]] Eigen::Vector3d with_limits(const Effect& effect, double level);

/// A sentence for each covariate and value, or of many values for each covariate. An effect is clear if its 95%
/// interval, after Bonferroni's allowance for the levels and those many values, leaves out no effect. A spread, a bend
/// or an interaction must do so at 99%.
[[nodiscard]] std::vector<std::string> effects_in_words(const std::vector<Effect>& effects, const Columns& columns);

}  // namespace driftmix
