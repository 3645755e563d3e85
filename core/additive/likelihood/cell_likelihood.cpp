#include "core/additive/likelihood/cell_likelihood.hpp"

#include "core/math/roots.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr double least_mass = 1e-100;  // A range with less counts as its nearer end.

}  // namespace

Placement Placement::of_predictors(double location, double log_scale, double skew) {
  return {location, std::exp(std::clamp(log_scale, -most_log_scale, most_log_scale)),
          Skew::of_predictor(std::clamp(skew, -most_skew, most_skew))};
}

double Placement::residual(double x) const {
  constexpr double furthest = 1e100;  // Its square is finite.
  return std::isfinite(x) ? skew(std::clamp((x - location) / scale, -furthest, furthest)) : x;
}

CellLikelihood::CellLikelihood(Tails tails) : tails_(tails), log_peak_(tails.log_densities(Vector::Zero(1))[0]) {
  const Matrix mixture = tails.as_mixture();
  deviations_ = mixture.col(0).cwiseSqrt();
  weights_ = mixture.col(1);
}

double CellLikelihood::density(double symmetric) const {
  const Eigen::ArrayXd logs = -(symmetric / deviations_.array()).square() / 2 - log_root_two_pi;
  return (logs.unaryExpr([](double own) { return std::exp(own); }) / deviations_.array()).matrix().dot(weights_);
}

double CellLikelihood::below(double symmetric) const {
  return deviations_.unaryExpr([&](double deviation) { return normal_cdf(symmetric / deviation); }).dot(weights_);
}

/// From the nearer tail, where it loses no digits.
double CellLikelihood::mass(double low, double high) const {
  return low > 0 ? below(-low) - below(-high) : below(high) - below(low);
}

CellScores CellLikelihood::of_exact(const Placement& place, double x) const {
  const double z = (x - place.location) / place.scale;
  const double square = std::pow(place.skew(z), 2);
  const double h = tails_.heaviness;
  const Skew::Scores scores = place.skew.scores(z, (1 + h) / (1 + h * square));
  const double fall = tails_.is_gaussian() ? square / 2 : (1 + h) / (2 * h) * std::log1p(h * square);
  return {log_peak_ - fall + std::log(place.slope(x)), -scores.by_z, -z * scores.by_z - 1, scores.by_amount, 1};
}

CellScores CellLikelihood::operator()(const Placement& place, Interval range) const {
  if (range.low == range.high) return of_exact(place, range.low);
  if (!range.is_bounded()) return {};
  const double inside = mass(place.residual(range.low), place.residual(range.high));
  if (!(inside > least_mass)) return of_exact(place, std::clamp(place.location, range.low, range.high));
  CellScores cell{std::log(inside)};
  double curvature = 0;
  for (const auto& [end, side] : {std::pair(range.low, -1), std::pair(range.high, 1)}) {
    if (!std::isfinite(end)) continue;
    const double z = (end - place.location) / place.scale;
    const double flux = side * density(place.skew(z)) / inside;
    cell.by_location -= flux * place.skew.slope(z);
    cell.by_log_scale -= flux * place.skew.slope(z) * z;
    cell.by_skew -= flux * (Skew::arc(z) - Skew::mean_arc);
    curvature += flux * place.skew(z);
  }
  // The observed information about a Gaussian's mean, and never so little that one cell could take a long step.
  constexpr double least_share = 1e-3;
  constexpr double least_part_of_square = 0.25;
  const double square = std::pow(cell.by_location, 2);
  cell.share = std::clamp(std::max(square + curvature, least_part_of_square * square), least_share, 1.0);
  return cell;
}

double CellLikelihood::normal_score(const Placement& place, double x) const {
  constexpr double least_level = 1e-12;
  if (std::isinf(x)) return x;
  const double symmetric = place.residual(x);
  return std::copysign(normal_quantile(std::max(below(-std::abs(symmetric)), least_level)), symmetric);
}

double CellLikelihood::quantile(const Placement& place, Interval range, double level) const {
  if (range.low == range.high) return range.low;
  const double low = place.residual(range.low);
  const double high = place.residual(range.high);
  const double inside = mass(low, high);
  if (!(inside > least_mass)) return std::clamp(place.location, range.low, range.high);
  const double side = low > 0 ? -1 : 1;
  const double target = side > 0 ? below(low) + level * inside : below(-high) + (1 - level) * inside;
  constexpr double tolerance = 1e-7;  // Finer than the grid of standard values.
  const double guess = normal_quantile(target);
  const double root = rising_root([&](double e) { return below(e) - target; }, guess - 0.5, guess + 0.5, tolerance);
  return std::clamp(place.value(side * root), range.low, range.high);
}

}  // namespace driftmix
