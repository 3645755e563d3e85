#include "core/wrappers/trend.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The shifts and the widenings at some horizons, between which they are linear.
std::function<Scaling(double)> tabulated(const Json& saved, Index dim) {
  const Vector level = load_vector(saved, "level", dim);
  const Vector horizons = load_vector(saved, "horizons");
  expect(horizons.size() > 1 && std::ranges::adjacent_find(horizons, std::greater_equal<>()) == horizons.end(),
         "the trend's horizons do not ascend");
  const Matrix shifts = load_matrix(saved, "shifts", dim, horizons.size());
  const Matrix widenings = load_matrix(saved, "widenings", dim, horizons.size());
  expect(widenings.minCoeff() > 1e-60 && widenings.maxCoeff() < 1e60, "the trend is out of range");
  return [=](double ahead) {
    const Vector spread = interpolate(horizons, widenings, ahead);
    return Scaling{.centre = level + interpolate(horizons, shifts, ahead) - spread.cwiseProduct(level),
                   .spread = spread};
  };
}

/// Formats 6 and 7 hold a slope that is Ornstein and Uhlenbeck's process, with its usual size and its memory.
std::function<Scaling(double)> of_damped_slopes(const Json& saved, Index dim) {
  const auto array = [&](const char* key) -> Eigen::ArrayXd { return load_vector(saved, key, dim); };
  expect(array("memory").minCoeff() > 0, "the trend is out of range");
  return [level = array("level"), slope = array("slope"), memory = array("memory"),
          pace = Eigen::ArrayXd(array("usual_slope") / array("scale")),
          error = saved.at("slope_error").get<double>()](double ahead) {
    const Eigen::ArrayXd forgotten = -(-ahead / memory).expm1();
    const Eigen::ArrayXd wandered = (2 * (ahead / memory - forgotten) - forgotten.square()).max(0);
    const Eigen::ArrayXd spread = (1 + (pace * memory).square() * wandered + std::pow(error * ahead, 2)).sqrt();
    return Scaling{.centre = level + slope * memory * forgotten - spread * level, .spread = spread};
  };
}

}  // namespace

Trend::Trend(Json saved, Index dim)
    : saved_(std::move(saved)),
      map_(saved_.contains("horizons") ? tabulated(saved_, dim) : of_damped_slopes(saved_, dim)) {}

Trend Trend::of(const LocationScaleFit& fit) {
  constexpr double longest_change_of_scale = 1;  // Its log goes on in a line, which would soon be absurd.
  const Vector horizons = to_vector({0, 0.02, 0.05, 0.1, 0.15, 0.22, 0.3, 0.4, 0.55, 0.75, 1, 1.5, 2.2, 3.5, 6, 10});
  const Vector level = fit.location(1);
  const Vector scale = fit.log_scale(1).cwiseMax(-30).cwiseMin(30).array().exp();
  Matrix shifts(level.size(), horizons.size());
  Matrix widenings(level.size(), horizons.size());
  for (Index j = 0; j < level.size(); ++j) {
    const Matrix locations = continuation(fit.seen_locations[j], 1 + horizons.array());
    const Matrix log_scales = continuation(fit.seen_log_scales[j], 1 + horizons.array().min(longest_change_of_scale));
    const Eigen::ArrayXd growths = (log_scales.col(0).array() - log_scales(0, 0)).max(-3).min(3);
    shifts.row(j) = locations.col(0).array() - level[j];
    widenings.row(j) = ((2 * growths).exp() + locations.col(1).array() / (scale[j] * scale[j])).sqrt();
  }
  shifts.col(0).setZero();
  widenings.col(0).setOnes();
  return {{{"level", save_vector(level)},
           {"horizons", save_vector(horizons)},
           {"shifts", save_matrix(shifts)},
           {"widenings", save_matrix(widenings)}},
          level.size()};
}

std::optional<Trend> Trend::load(const Json& parent, Index dim) {
  if (!parent.contains("trend")) return std::nullopt;
  const Trend trend(parent["trend"], dim);
  const Scaling map = trend(1);
  expect(map.centre.allFinite() && map.spread.maxCoeff() < 1e60, "the trend is out of range");
  return trend;
}

}  // namespace driftmix
