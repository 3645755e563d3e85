#include "core/wrappers/trend.hpp"

namespace driftmix {
namespace {

constexpr double longest_memory = 100;

/// The variance of the integral of a standard Ornstein-Uhlenbeck process from a known start, up to so many `memories`.
double wandering(double memories) {
  const double forgotten = -std::expm1(-memories);
  return std::max(2 * (memories - forgotten) - forgotten * forgotten, 0.0);
}

}  // namespace

Trend Trend::of(const LocationScaleFit& fit) {
  constexpr Index steps = 64;
  constexpr double step = 0.5 / steps;
  const Matrix curve =
      SplineDesign(fit.location.basis, Vector::LinSpaced(steps + 1, 0.5, 1)).evaluate(fit.location.coefficients);
  const auto derivative = [&](const Matrix& values) -> Matrix {
    return (values.rightCols(values.cols() - 1) - values.leftCols(values.cols() - 1)) / step;
  };
  const auto size_of = [](const Matrix& values) -> Vector { return values.cwiseAbs2().rowwise().mean().cwiseSqrt(); };
  const Matrix slopes = derivative(curve);
  const Vector memory = size_of(slopes).array() / (size_of(derivative(slopes)).array() + 1e-12);
  constexpr double slope_per_end = 3;  // The variance of a fitted line's slope, over that of its end.
  return {.level = curve.col(steps),
          .scale = fit.log_scale(1).cwiseMax(-30).cwiseMin(30).array().exp(),
          .slope = slopes.col(steps - 1),
          .usual_slope = size_of(slopes),
          .memory = memory.cwiseMax(step).cwiseMin(longest_memory),
          .slope_error = std::sqrt(slope_per_end * std::clamp(fit.variances(1)[0], 0.0, 1e6))};
}

Scaling Trend::operator()(double ahead) const {
  Scaling map{.centre = level, .spread = scale};
  for (Index j = 0; j < level.size(); ++j) {
    const double reach = -memory[j] * std::expm1(-ahead / memory[j]);
    const double wandered = std::pow(usual_slope[j] * memory[j] / scale[j], 2) * wandering(ahead / memory[j]);
    map.spread[j] = std::sqrt(1 + wandered + std::pow(slope_error * ahead, 2));
    map.centre[j] = level[j] + slope[j] * reach - map.spread[j] * level[j];
  }
  return map;
}

void Trend::save_in(Json& parent) const {
  parent["trend"] = {{"level", save_vector(level)},   {"scale", save_vector(scale)},
                     {"slope", save_vector(slope)},   {"usual_slope", save_vector(usual_slope)},
                     {"memory", save_vector(memory)}, {"slope_error", slope_error}};
}

std::optional<Trend> Trend::load(const Json& parent, Index dim) {
  if (!parent.contains("trend")) return std::nullopt;
  const Json& saved = parent["trend"];
  const auto vector = [&](const char* key) { return load_vector(saved, key, dim); };
  const Trend trend{vector("level"),       vector("scale"),  vector("slope"),
                    vector("usual_slope"), vector("memory"), saved.at("slope_error")};
  const Scaling map = trend(1);
  expect(trend.memory.minCoeff() > 0 && map.centre.allFinite() && map.spread.maxCoeff() < 1e60,
         "the trend is out of range");
  return trend;
}

}  // namespace driftmix
