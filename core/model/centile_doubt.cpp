#include "core/model/centile_doubt.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {

CentileDoubt CentileDoubt::of(const Vector& variances, double free_share) {
  const Vector sound = variances.cwiseMax(0).cwiseMin(1e6);
  return {sound[0], sound[1], sound[2], free_share};
}

// Under a free shape, a quantile is as doubtful as that of a sample whose mean has the location's variance.
double CentileDoubt::error(double p) const {
  const double z = normal_quantile(p);
  const double modelled = location + z * z * scale + (z * z - 1) * (z * z - 1) * skew;
  const double of_sample = location * p * (1 - p) * std::exp(std::min(z * z, 100.0) + 2 * log_root_two_pi);
  return std::sqrt(modelled + free_share * std::max(of_sample - modelled, 0.0));
}

Matrix CentileDoubt::limits(const Distribution& fitted, const Vector& p, double level) const {
  constexpr double furthest = 6;
  const double errors = normal_quantile((1 + level) / 2);
  const auto side = [&](double sign) {
    return fitted.quantile(p.unaryExpr([&](double own) {
      const double moved =
          normal_cdf(std::clamp(normal_quantile(own) + sign * errors * error(own), -furthest, furthest));
      return sign > 0 ? std::max(moved, own) : std::min(moved, own);
    }));
  };
  Matrix result(p.size(), 2);
  result << side(-1), side(1);
  return result;
}

}  // namespace driftmix
