#include "driftmix/process.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The values to which quantiles go when their normal scores go `from` some `to` others. A doubt of several deviations
/// is one about the curves, which the heaviness of the tails would inflate. So beyond the body of the distribution the
/// values go on as those of a shifted lognormal with its skew, where that is nearer.
Vector moved_quantiles(const Distribution& fitted, const Vector& from, const Vector& to) {
  constexpr double body = 2.5;
  constexpr double furthest = 7;
  const auto at = [&](const Eigen::ArrayXd& z) -> Eigen::ArrayXd {
    return fitted.quantile(z.max(-furthest).min(furthest).unaryExpr(&normal_cdf));
  };
  Eigen::ArrayXd values = at(to);
  const Eigen::ArrayXd edges = from.array().abs().max(body);
  if ((to.array().abs() <= edges).all()) return values;

  const Eigen::ArrayXd centre = at(Eigen::Array3d(-1, 0, 1));
  const double skew = std::log((centre[2] - centre[1]) / (centre[1] - centre[0]));
  if (!std::isfinite(skew)) return values;  // A point mass holds the centre.
  const auto lognormal = [&](double z) { return std::abs(skew) < 1e-6 ? z : std::expm1(skew * z) / skew; };
  const double unit = (centre[2] - centre[1]) / lognormal(1);
  const Eigen::ArrayXd starts = edges * to.array().sign();
  const Eigen::ArrayXd at_starts = at(starts);
  for (Index i = 0; i < to.size(); ++i) {
    if (std::abs(to[i]) <= edges[i]) continue;
    const double continued = at_starts[i] + unit * (lognormal(to[i]) - lognormal(starts[i]));
    values[i] = to[i] > 0 ? std::min(values[i], continued) : std::max(values[i], continued);
  }
  return values;
}

}  // namespace

// Under a free shape, a quantile is as doubtful as that of a sample whose mean has the location's variance.
double CentileDoubt::error(double p) const {
  const double z = normal_quantile(p);
  const double modelled = location + z * z * scale + (z * z - 1) * (z * z - 1) * skew;
  const double of_sample = location * p * (1 - p) * std::exp(std::min(z * z, 100.0) + 2 * log_root_two_pi);
  return std::sqrt(modelled + free_share * std::max(of_sample - modelled, 0.0));
}

Matrix CentileDoubt::limits(const Distribution& fitted, const Vector& p, double level) const {
  const Vector z = p.unaryExpr(&normal_quantile);
  const Vector margins = normal_quantile((1 + level) / 2) * p.unaryExpr([&](double own) { return error(own); });
  const Vector centres = fitted.quantile(p);
  Matrix result(p.size(), 2);
  result << moved_quantiles(fitted, z, z - margins).cwiseMin(centres),
      moved_quantiles(fitted, z, z + margins).cwiseMax(centres);
  return result;
}

}  // namespace driftmix
