#pragma once

#include "core/wrappers/standardised.hpp"

namespace driftmix {

/// Whether the rows have covariates, or cells that are censored, discrete or missing.
[[nodiscard]] bool needs_regression(const Series& rows, const FitRequest& request);

/// Gives any estimator those. A regression of each value on the time and the covariates takes each cell as the range
/// that it is. `inner` then fits exact and unbounded values that depend on the time alone: ranges are drawn within, and
/// each value is carried to the regression's baseline.
[[nodiscard]] Estimator with_regression(Estimator inner);

}  // namespace driftmix
