#pragma once

#include "driftmix/process.hpp"

namespace driftmix {

/// The mixture of distributions with these weights, which sum to one. Gaussian mixtures give another.
[[nodiscard]] DistributionPtr average(const std::vector<DistributionPtr>& parts, const Vector& weights);

/// The same at each time. `weights` has a row for each member and a column for each of some ascending `times`, between
/// which it is interpolated. Forecasts change to the weights `later`, if given, as quickly as the last two times
/// follow.
[[nodiscard]] ProcessPtr average(std::vector<ProcessPtr> members, Vector times, Matrix weights, Vector later = {});

/// Which of `n` draws come from each part of a mixture.
[[nodiscard]] std::vector<Indices> pick_parts(const Vector& weights, Index n, Rng& rng);

}  // namespace driftmix
