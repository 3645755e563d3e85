#pragma once

#include "core/data/series.hpp"
#include "driftmix/scenario.hpp"
#include "simulation/formulas.hpp"

namespace driftmix {

/// Throws InputError unless the scenario can be simulated at this size.
void check_size(const Scenario& scenario, Index dim, Index n);
/// The stream from which the rows of observed time `i` are drawn.
[[nodiscard]] inline Rng snapshot_stream(std::uint64_t seed, Index i) { return Rng(seed, "simulate", i); }

/// A Gaussian with the same mean and variance in every coordinate.
[[nodiscard]] GaussianGroup isotropic(double weight, double mean, double variance, Index dim);

}  // namespace driftmix
