#pragma once

#include "core/base/types.hpp"

namespace driftmix {

/// The energy score of a forecast, given as draws, for one observation: E|X - y| - E|X - X'| / 2. Lower is better.
[[nodiscard]] double energy_score(const Matrix& draws, const Vector& observation);

/// The Wasserstein-1 distance between two samples of equal size, exactly. Above one dimension it takes cubic time.
[[nodiscard]] double wasserstein_distance(const Matrix& a, const Matrix& b);

}  // namespace driftmix
