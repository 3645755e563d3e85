#pragma once

#include "core/additive/smoother.hpp"

// Single curves of time. Each returns its coefficients as a row.
namespace driftmix {

/// Through the `targets` of the smoother's rows, whose weights are their precisions.
[[nodiscard]] Matrix fit_mean_curve(const Smoother& smoother, const Vector& targets);

/// `shares` with a tenth of a trial of each kind spread over the rows, which keeps the odds finite where there are
/// none.
[[nodiscard]] Eigen::ArrayXd with_prior_trials(const Vector& shares, const Vector& weights);

/// The log odds of an event. `shares` is the part of each row's weight that has it, of which there must be some.
[[nodiscard]] Matrix fit_log_odds_curve(const Smoother& smoother, const Vector& shares);

}  // namespace driftmix
