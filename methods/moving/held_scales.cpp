#include "methods/moving/held_scales.hpp"

#include "methods/moving/priors.hpp"

namespace driftmix::moving {
namespace {

constexpr double leeway = 0.5;  // In log variance.

/// Where a component has hardly any weight, no row says how wide it is, so it is little wider than it is elsewhere.
double scale_ceiling(const Eigen::ArrayXd& scale, const Eigen::ArrayXd& weights) {
  constexpr double present = 0.05;
  return (weights >= present * weights.maxCoeff()).select(scale, -HUGE_VAL).maxCoeff() + leeway;
}

/// A scale that rests on few rows can shrink onto some that lie close by chance. There a component is little narrower,
/// beside the `usual` scale of the mixture, than it is where more rows stand behind it.
Eigen::ArrayXd scale_floor(const Eigen::ArrayXd& scale, const Eigen::ArrayXd& usual,
                           const Eigen::ArrayXd& rows_behind) {
  constexpr double enough_rows = 16;
  if (rows_behind.maxCoeff() < enough_rows) return scale;
  const double narrowest = (rows_behind >= enough_rows).select(scale - usual, HUGE_VAL).minCoeff();
  return usual + std::min(narrowest, 0.0) - leeway;
}

}  // namespace

Matrix held_scales(const MovingState& state, const CurveMenu& menu) {
  const Matrix weights = state.weights();
  Matrix scales(weights.rows(), weights.cols());
  for (Index s = 0; s < state.size(); ++s) scales.row(s) = state.covariances.scales[s].values;
  const Vector usual = weights.cwiseProduct(scales).colwise().sum();
  for (Index s = 0; s < state.size(); ++s) {
    const Vector scale = scales.row(s);
    const Vector own_weights = weights.row(s);
    const Vector mass = own_weights.cwiseProduct(menu.rows()).cwiseMax(least_mass);
    const Vector rows_behind = mass.cwiseQuotient(menu.leverage(state.covariances.scales[s].basis, mass));
    scales.row(s) = scale.array().max(scale_floor(scale, usual, rows_behind)).min(scale_ceiling(scale, own_weights));
  }
  return scales;
}

}  // namespace driftmix::moving
