#pragma once

#include "core/regression/regressed_value.hpp"

namespace driftmix {

/// A sentence for each covariate, which says what it does to this value.
[[nodiscard]] std::vector<std::string> effects_in_words(const FitTask& task, const Regression& regression,
                                                        const RegressedValue& value);

}  // namespace driftmix
