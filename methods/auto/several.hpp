#pragma once

#include "driftmix/estimator.hpp"

namespace driftmix {

/// Several values get a margin each and a copula, unless `whole`, which tries flexible members on all at once, can pay
/// for itself.
[[nodiscard]] Fit fit_several_values(const FitTask& task, const Estimator& whole);

}  // namespace driftmix
