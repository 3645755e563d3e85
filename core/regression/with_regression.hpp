#pragma once

#include "core/wrappers/standardised.hpp"

namespace driftmix {

/// Whether the rows have covariates, or cells that are censored, discrete or missing.
[[nodiscard]] bool needs_regression(const Series& rows, const FitRequest& request);

/// Gives any estimator those. A regression of each value on the time and the covariates takes each cell as the range
/// that it is. `inner` then fits exact and unbounded values that depend on the time alone: ranges are drawn within, and
/// each value is carried to the regression's baseline.
[[nodiscard]] Estimator with_regression(Estimator inner);

/// For one value: that regression itself, with Student's tails, and no method after it.
[[nodiscard]] Fit fit_regression_alone(const FitTask& task);

/// Gives an estimator of the rows `inside` some bounds all that those need: point masses, their effects, and a trace of
/// mass beyond the ones that were inferred.
[[nodiscard]] Estimator with_bounds(Estimator inside);

}  // namespace driftmix
