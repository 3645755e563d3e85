#pragma once

#include "driftmix/base.hpp"

namespace driftmix {

/// P(X <= upper) for X ~ N(0, factor factor'), with `factor` lower triangular, by Genz's separation of variables.
/// The error is about 1e-7 up to three dimensions for correlations up to 0.95, and about 1e-3 otherwise.
[[nodiscard]] double normal_orthant(const Matrix& factor, const Vector& upper);

}  // namespace driftmix
