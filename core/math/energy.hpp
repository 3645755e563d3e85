#pragma once

#include "core/math/transport.hpp"

// The energy distance 2 E|X - Y| - E|X - X'| - E|Y - Y'| (Székely and Rizzo, 2013), and its score.
namespace driftmix {

/// E|X - Y| between the points of two samples.
[[nodiscard]] double mean_distance(const PointCloud& a, const PointCloud& b);

/// As a V-statistic: even under one distribution it is above zero, by the samples' noise.
[[nodiscard]] double energy_distance(const PointCloud& a, const PointCloud& b);

/// Without that noise: zero on average under one distribution, and so at times below zero. Each has two rows or more.
[[nodiscard]] double unbiased_energy_distance(const Matrix& a, const Matrix& b);

/// The energy score of a forecast, given as draws, for each row y of `x`: E|X - y| - E|X - X'| / 2. Lower is better.
/// The second mean is over all pairs of draws, so their order does not matter, and no score is below zero.
[[nodiscard]] Vector energy_scores(const Matrix& draws, const Matrix& x);

}  // namespace driftmix
