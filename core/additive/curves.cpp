#include "core/additive/curves.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {

Matrix fit_mean_curve(const Smoother& smoother, const Vector& targets) {
  const Vector& weights = smoother.weights();
  const double level = weighted_mean(targets, weights)[0];
  const double variation = std::sqrt(weighted_covariance(targets, weights)(0, 0) + 1 / weights.sum());
  Predictor curve = smoother.constant(level, {variation});
  smoother.update(curve, {targets.array() - level, Vector::Ones(targets.size())});
  return curve.posterior.mean.transpose();
}

Eigen::ArrayXd with_prior_trials(const Vector& shares, const Vector& weights) {
  const double prior = 0.1 / weights.sum();
  return (shares.array() + prior) / (1 + 2 * prior);
}

Matrix fit_log_odds_curve(const Smoother& smoother, const Vector& shares) {
  constexpr int rounds = 8;
  constexpr double surest = 15;
  const Eigen::ArrayXd seen = with_prior_trials(shares, smoother.weights());
  const double overall = seen.matrix().dot(smoother.weights()) / smoother.weights().sum();
  Predictor curve = smoother.constant(std::log(overall / (1 - overall)), {.variation = 1, .chance_flat = 0.5});
  for (int round = 0; round < rounds; ++round) {
    const Eigen::ArrayXd chances = 1 / (1 + (-smoother.values(curve).array().min(surest).max(-surest)).exp());
    // From a level start, a rare event that is certain somewhere would make a full step overshoot.
    const Eigen::ArrayXd variances = (chances * (1 - chances)).max(0.25 / std::pow(4, round));
    smoother.update(curve, {(seen - chances) / variances, variances},
                    round % 3 == 0 ? Smoother::Penalties::all : Smoother::Penalties::plausible);
  }
  return curve.posterior.mean.transpose();
}

}  // namespace driftmix
