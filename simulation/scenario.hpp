#pragma once

#include "core/data/series.hpp"
#include "driftmix/scenario.hpp"
#include "simulation/formulas.hpp"

namespace driftmix {

inline constexpr Index most_times = 1000;
inline constexpr Index longest_path = 2048;  ///< Its covariance is held whole.

/// Throws InputError unless the scenario can be simulated at this size.
void check_size(const Scenario& scenario, Index dim, Index n);
/// The stream from which the rows of observed time `i` are drawn.
[[nodiscard]] inline Rng snapshot_stream(std::uint64_t seed, Index i) { return Rng(seed, "simulate", i); }

/// A row for each path and time, with the path's number as its subject.
[[nodiscard]] Series rows_of_paths(const Matrix& paths, Index times);

/// A Gaussian with the same mean and variance in every coordinate.
[[nodiscard]] GaussianGroup isotropic(double weight, double mean, double variance, Index dim);

}  // namespace driftmix
