#pragma once

#include <array>

#include "core/math/transport.hpp"

namespace driftmix {

/// The centiles of growth charts, which figures draw and scores judge.
inline constexpr std::array chart_levels{0.03, 0.1, 0.25, 0.5, 0.75, 0.9, 0.97};

/// For each row of `x`, the mean pinball loss of the draws' centiles 3, 10, 25, 50, 75, 90 and 97, over all
/// coordinates.
[[nodiscard]] Vector pinball_losses(const Matrix& draws, const Matrix& x);

/// The Wasserstein-1 distance between two samples, exactly.
[[nodiscard]] double wasserstein_distance(const Matrix& a, const Matrix& b);

/// The V-statistic with the kernel exp(-|x - y|^2 / h), where h is the median squared distance between `rows`. It is
/// NaN if they are all the same.
[[nodiscard]] double squared_mmd(const PointCloud& rows, const PointCloud& draws);

}  // namespace driftmix
