#include "core/wrappers/trend.hpp"

#include "core/math/roots.hpp"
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

/// A value with a lower bound alone, between the units of a fit and its distance from that bound.
struct BoundedValue {
  Warp warp;
  double centre;
  double spread;

  [[nodiscard]] double distance(double fitted) const {
    return warp.inverse(centre + spread * fitted) - warp.interval.low;
  }
  [[nodiscard]] double fitted(double distance) const {
    constexpr double nearest = 1e-9;
    return (warp(warp.interval.low + std::max(distance, nearest * warp.unit)) - centre) / spread;
  }
  /// How much steeper the warp is than it would be if it did not turn straight far beyond the rows.
  [[nodiscard]] double straightening(double fitted) const {
    const double x = warp.inverse(centre + spread * fitted);
    return warp.slope(x) / Warp{warp.interval, warp.power, warp.unit, HUGE_VAL}.slope(x);
  }

  /// The warp was chosen for the noise, and would bend a line or an exponential. So the value goes on both as it is
  /// and in logs, and the mixture's quantiles give its location and the doubt.
  [[nodiscard]] Continuation continued(const CurveMeans& seen, const Vector& times) const {
    const auto distances = [this](const Vector& x) -> Eigen::ArrayXd {
      return x.unaryExpr([this](double own) { return distance(own); });
    };
    const Eigen::ArrayXd upper = distances(seen.values + seen.variances.cwiseSqrt());
    const Eigen::ArrayXd middle = distances(seen.values);
    const Eigen::ArrayXd errors = (upper - middle).max(1e-9 * upper);
    const Eigen::ArrayXd off_the_bound = middle.max(errors);
    const Continuation plain = continuation({seen.times, middle, errors.square()}, times);
    const Continuation logs = continuation({seen.times, off_the_bound.log(), (errors / off_the_bound).square()}, times);
    const double odds_of_logs = 1 - 2 * warp.power;  // Noise that multiplies speaks for a trend that does.
    const Vector chances = softmax(to_vector({plain.log_evidence, logs.log_evidence + odds_of_logs}));

    Continuation mixed = plain;
    for (Index k = 0; k < times.size(); ++k) {
      const auto quantile = [&](double z) {
        constexpr double furthest = 40;  // In logs, from the usual distance.
        const auto below = [k](const Continuation& own, double x) {
          return normal_cdf((x - own.means[k]) / std::sqrt(own.variances[k] + 1e-300));
        };
        const auto excess = [&](double v) {
          if (std::abs(v) >= furthest) return v;
          const double x = warp.unit * std::exp(v);
          return chances[0] * below(plain, x) + chances[1] * below(logs, std::log(x)) - normal_cdf(z);
        };
        return fitted(warp.unit * std::exp(rising_root(excess, -furthest, furthest, 1e-9)));
      };
      mixed.means[k] = quantile(0);
      // The upper side, as the warp may stretch the lower one without end.
      mixed.variances[k] =
          std::pow(std::min((quantile(1.5) - mixed.means[k]) / 1.5, (quantile(3) - mixed.means[k]) / 3), 2);
    }
    return mixed;
  }
};

}  // namespace

Trend::Trend(Json saved, Index dim)
    : saved_(std::move(saved)),
      map_(saved_.contains("horizons") ? tabulated(saved_, dim) : of_damped_slopes(saved_, dim)) {}

Trend Trend::of(const LocationScaleFit& fit, const Warps& warps, const Scaling& scaling) {
  constexpr double longest_change_of_scale = 1;  // Its log goes on in a line, which would soon be absurd.
  constexpr Index steps = 48;                    // Enough for lines between them to follow an exponential.
  const Vector horizons = 0.15 * Eigen::ArrayXd::LinSpaced(steps, 0, std::log1p(10 / 0.15)).expm1();
  const Vector level = fit.location(1);
  const Vector scale = fit.log_scale(1).cwiseMax(-30).cwiseMin(30).array().exp();
  Matrix shifts(level.size(), horizons.size());
  Matrix widenings(level.size(), horizons.size());
  for (Index j = 0; j < level.size(); ++j) {
    std::optional<BoundedValue> bounded;
    if (!warps.empty() && std::isfinite(warps[j].interval.low) && !std::isfinite(warps[j].interval.high))
      bounded = {warps[j], scaling.centre[j], scaling.spread[j]};
    const Vector times = 1 + horizons.array();
    const Continuation location =
        bounded ? bounded->continued(fit.seen_locations[j], times) : continuation(fit.seen_locations[j], times);
    const Vector log_scales = continuation(fit.seen_log_scales[j], times.cwiseMin(1 + longest_change_of_scale)).means;
    Eigen::ArrayXd growths = (log_scales.array() - log_scales[0]).max(-3).min(3).exp();
    for (Index k = 0; bounded && k < times.size(); ++k)
      growths[k] *= bounded->straightening(location.means[k]) / bounded->straightening(level[j]);
    shifts.row(j) = location.means.array() - level[j];
    widenings.row(j) = (growths.square() + location.variances.array() / (scale[j] * scale[j])).sqrt();
  }
  shifts.col(0).setZero();
  widenings.col(0).setOnes();
  const auto shortened = [](double x) { return rounded_within(x, 1e-5 * std::abs(x)); };
  return {{{"level", save_vector(level)},
           {"horizons", save_vector(horizons.unaryExpr(shortened))},
           {"shifts", save_matrix(shifts.unaryExpr(shortened))},
           {"widenings", save_matrix(widenings.unaryExpr(shortened))}},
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
