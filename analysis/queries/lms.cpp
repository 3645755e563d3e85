#include "analysis/queries/lms.hpp"

#include <boost/math/tools/minima.hpp>

#include "core/math/roots.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {

std::optional<Lms> closest_lms(const Distribution& distribution) {
  constexpr Index points = 61;
  constexpr int bits = 24;
  const Eigen::ArrayXd z = Eigen::ArrayXd::LinSpaced(points, -3, 3);
  const Eigen::ArrayXd quantiles = distribution.quantile(z.unaryExpr(&normal_cdf));
  const double median = quantiles[points / 2];
  if (!(quantiles[0] > 0 && quantiles[0] < median && median < quantiles[points - 1])) return std::nullopt;
  const Eigen::ArrayXd logs = (quantiles / median).log();
  const Eigen::ArrayXd weights = (-z.square() / 2).exp();

  // The least squares fit of the scores at one power, with its loss.
  const auto at_power = [&](double power) {
    const Eigen::ArrayXd bent = std::abs(power) < 1e-9 ? logs : Eigen::ArrayXd((power * logs).expm1() / power);
    const double variation = (weights * bent.square()).sum() / (weights * bent * z).sum();
    const Eigen::ArrayXd errors = bent / variation - z;
    return std::pair(
        Lms{power, median, variation, errors.abs().maxCoeff(), (z.abs() < 2.01).select(errors.abs(), 0).maxCoeff()},
        (weights * errors.square()).sum());
  };
  const double furthest = 8 / (logs[points - 1] - logs[0]);  // A power matters by its product with the logs' range.
  const auto loss = [&](double share) { return at_power(share * furthest).second; };
  return at_power(furthest * boost::math::tools::brent_find_minima(loss, -1.0, 1.0, bits).first).first;
}

double extended_score(const Distribution& distribution, double x, double z) {
  if (std::abs(z) <= 3) return z;
  const double side = z > 0 ? 1 : -1;
  const Vector values = distribution.quantile(Eigen::Vector2d(normal_cdf(2 * side), normal_cdf(3 * side)));
  return values[0] == values[1] ? z : 3 * side + (x - values[1]) / std::abs(values[1] - values[0]);
}

double continued_score(const Distribution& distribution, double x, double z) {
  if (std::abs(z) <= 3) return z;
  const double side = z > 0 ? 1 : -1;
  const Vector values =
      side * distribution.quantile(Vector(side * to_vector({0.5, 1.5, 2.5, 3})).unaryExpr(&normal_cdf));
  if (!(values[0] < values[1] && values[1] < values[2])) return z;
  const double log_growth = std::log((values[2] - values[1]) / (values[1] - values[0])) + 1e-12;
  const double next_gap = (values[2] - values[1]) * std::exp(1.5 * log_growth);  // From 3 to 4.
  const double gaps = std::max(side * x - values[3], 0.0) / next_gap;
  // Shrinking gaps add up to an end, which is too doubtful to go all the way to.
  const double within = log_growth < 0 ? std::min(gaps, -0.95 / std::expm1(log_growth)) : gaps;
  return side * std::max(side * z, 3 + std::log1p(within * std::expm1(log_growth)) / log_growth + gaps - within);
}

double value_at_continued_score(const Distribution& distribution, double z, bool has_steps) {
  constexpr double furthest = 7;
  const auto at = [&](double score) {
    return distribution.quantile(Vector::Constant(1, normal_cdf(std::clamp(score, -furthest, furthest))))[0];
  };
  if (std::abs(z) <= 3 || has_steps) return at(z);
  const double side = z > 0 ? 1 : -1;
  const auto excess = [&](double score) {
    const double within = std::clamp(score, 3.0, furthest);
    return side * continued_score(distribution, at(side * within), side * within) + score - within - side * z;
  };
  return at(side * rising_root(excess, 3, side * z, 1e-6));
}

}  // namespace driftmix
