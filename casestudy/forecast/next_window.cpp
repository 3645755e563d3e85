#include "casestudy/forecast/next_window.hpp"

#include <numbers>

#include "core/base/dates.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::cgm {
namespace {

// These were set on the people of BrisT1D.
constexpr double window_memory = 0.8;  // What a window counts for, beside the next one.
constexpr double day_memory = 0.6;
constexpr double closing_share = 0.3;
constexpr double usual_distance = 0.22;  // In deviations of glucose.
constexpr double usual_angle = 0.06;
constexpr double usual_windows = 6;  // Those two count for so many of a subject's own errors.

Vector window_shares(std::span<const WindowLaw> earlier) {
  const Vector weights = Vector::NullaryExpr(count(earlier), [&](Index i) {
    return earlier[i].days * std::pow(window_memory, earlier.back().number - earlier[i].number);
  });
  return weights / weights.sum();
}

double angle_of(double in_range) { return std::asin(std::sqrt(std::clamp(in_range / 100, 0.0, 1.0))); }

/// The running mean of a subject's errors, each in its own unit.
class ErrorHistory {
 public:
  explicit ErrorHistory(double usual) : sum_(usual_windows * usual) {}

  ScaledError add(double error, double unit) {
    const ScaledError scaled{error, unit * sum_ / windows_++};
    sum_ += error / unit;
    return scaled;
  }

 private:
  double sum_;
  double windows_ = usual_windows;
};

}  // namespace

std::vector<WindowLaw> WindowLaw::of(const Subject& subject, double window_days, double min_hours) {
  const double days = days_until(start_of(subject), subject.readings.back().time);
  const Schedule schedule{window_days, std::ceil(days / window_days) * window_days, min_hours};
  schedule.check();
  Ledger left_out;
  std::vector<WindowLaw> laws;
  for (const auto& [number, readings] : cut_windows(subject, schedule, left_out)) {
    const Vector covered = covered_by_each(readings) / seconds_per_day;
    double sum = 0;
    double closing_days = 1e-9;
    for (Index i = 0; i < count(readings); ++i) {
      const double day = static_cast<double>(readings[i].time - start_of(subject)) / seconds_per_day;
      const double weight = covered[i] * std::exp(std::log(day_memory) * (schedule.end_of(number) - day));
      sum += weight * readings[i].glucose;
      closing_days += weight;
    }
    laws.push_back({number, covered.sum(), tally(readings, 1).evenly_thinned(levels),
                    metric_of(standard_metrics(readings, {}, limits_for(subject)), "in_70_180"), sum / closing_days,
                    closing_days});
  }
  return laws;
}

Vector recent_barycentre(std::span<const WindowLaw> earlier, Index window) {
  constexpr double doubt = 0.3;  // In days, so that a few last readings say little.
  const Vector shares = window_shares(earlier);
  Vector quantiles = Vector::Zero(WindowLaw::levels);
  for (Index i = 0; i < count(earlier); ++i) quantiles += shares[i] * earlier[i].quantiles;
  const WindowLaw& last = earlier.back();
  const double trust = window == last.number + 1 ? last.closing_days / (last.closing_days + doubt) : 0;
  return quantiles * (1 + closing_share * trust * (last.closing_mean / quantiles.mean() - 1));
}

double WindowForecast::in_range_at(double factor) const {
  return 100 * std::pow(std::sin(std::clamp(angle_of(in_range) + factor * angle.scale, 0.0, std::numbers::pi / 2)), 2);
}

SubjectForecasts forecast_windows(const std::vector<WindowLaw>& laws, const Forecaster& forecaster) {
  SubjectForecasts forecasts;
  ErrorHistory distances(usual_distance);
  ErrorHistory angles(usual_angle);
  for (std::size_t seen = 1; seen <= laws.size(); ++seen) {
    const std::span earlier = std::span(laws).first(seen);
    const WindowLaw* actual = seen < laws.size() ? &laws[seen] : nullptr;
    const Index window = actual != nullptr ? actual->number : laws.back().number + 1;
    const Eigen::ArrayXd quantiles = forecaster(earlier, window);
    const double in_range = 100 * (quantiles >= 70 && quantiles <= 180).cast<double>().mean();
    // A mean of few windows has an error of its own.
    const double unit = std::sqrt(1 + window_shares(earlier).squaredNorm());
    const double deviation = std::max(std::sqrt((quantiles - quantiles.mean()).square().mean()), 1.0);
    const double distance =
        actual != nullptr ? std::sqrt((quantiles - actual->quantiles.array()).square().mean()) : NAN;
    const double angle = actual != nullptr ? std::abs(angle_of(actual->in_range) - angle_of(in_range)) : NAN;
    (seen == 1 ? forecasts.first : forecasts.later)
        .push_back({window, in_range, distances.add(distance, unit * deviation), angles.add(angle, unit)});
  }
  return forecasts;
}

Vector conformal_factors(const std::vector<std::vector<WindowForecast>>& subjects, ScaledError WindowForecast::*which,
                         double level) {
  std::vector<std::pair<double, Index>> scores;
  for (Index s = 0; s < count(subjects); ++s) {
    for (const WindowForecast& forecast : subjects[s]) {
      const auto [error, scale] = forecast.*which;
      if (!std::isnan(error)) scores.emplace_back(error / scale, s);
    }
  }
  std::ranges::sort(scores);
  std::vector<Indices> places_of(subjects.size());
  for (Index place = 0; place < count(scores); ++place) places_of[scores[place].second].push_back(place);
  return Vector::NullaryExpr(count(subjects), [&](Index s) {
    const auto others = static_cast<double>(scores.size() - places_of[s].size());
    auto place = std::max<Index>(std::lround(std::ceil(level * (others + 1) - 1e-9)) - 1, 0);
    for (const Index own : places_of[s]) place += own <= place ? 1 : 0;
    return place < count(scores) ? scores[place].first : NAN;
  });
}

}  // namespace driftmix::cgm
