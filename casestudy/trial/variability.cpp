#include "casestudy/trial/variability.hpp"

#include "casestudy/trial/episodes.hpp"
#include "core/math/statistics.hpp"

namespace driftmix::cgm {
namespace {

constexpr std::int64_t excursion_step = 300;
constexpr Index short_average = 5;  // In those steps.
constexpr Index long_average = 32;

/// The mean of the known ones among the last `width` values. The first values share the first whole window.
Vector trailing_means(const Vector& values, Index width) {
  const Vector sums = running_sum(values.array().isNaN().select(0, values));
  const Vector known = running_sum((!values.array().isNaN()).cast<double>());
  return Vector::NullaryExpr(values.size(), [&](Index i) {
    const auto within = [&](const Vector& up_to) { return i < width ? up_to[width - 1] : up_to[i] - up_to[i - width]; };
    return within(sums) / within(known);
  });
}

/// Peaks and nadirs in turn: the extreme of each stretch in which the short average stays on one side of the long one.
std::vector<double> turning_points(const Vector& glucose) {
  const Vector lead = trailing_means(glucose, short_average) - trailing_means(glucose, long_average);
  std::vector<double> turns;
  double side = lead[0] > 0 ? 1 : -1;
  Index turn = 0;
  const auto close_at = [&](Index last) {
    for (Index i = turn; i <= last; ++i) turn = side * glucose[i] > side * glucose[turn] ? i : turn;
    turns.push_back(glucose[turn]);
    side = -side;
  };
  for (Index i = 1; i < glucose.size(); ++i) {
    if (side * lead[i] < -1e-9 && !std::isnan(glucose[i] + glucose[i - 1])) close_at(i);
  }
  close_at(glucose.size() - 1);
  return turns;
}

/// The mean of the rises of at least `least`, or with a negative `sign` of the falls. Smaller swings interrupt none.
double mean_swing(const std::vector<double>& turns, double sign, double least) {
  std::vector<double> swings;
  double low = sign * turns[0];
  bool rising = false;
  for (const double turn : turns) {
    const double height = sign * turn;
    if (rising && height < low + swings.back() - least) {
      rising = false;
      low = height;
    } else if (rising) {
      swings.back() = std::max(swings.back(), height - low);
    } else if (height - low >= least) {
      rising = true;
      swings.push_back(height - low);
    } else {
      low = std::min(low, height);
    }
  }
  return estimate_mean(swings).mean;
}

/// Gaps of over three hours part the trace. Each part has its own deviation, and counts for its length.
double mean_excursion(Readings trace) {
  constexpr std::int64_t longest_gap = std::int64_t{180} * 60 + excursion_step;
  double sum = 0;
  double total = 0;
  for (Index first = 0, end = 0; first < count(trace); first = end) {
    Index steps = 1;
    const auto place = [&](Index i) { return (trace[i].time - trace[first].time) / excursion_step; };
    for (++end; end < count(trace) && trace[end].time - trace[end - 1].time <= longest_gap; ++end)
      steps = std::max(steps, place(end) + 1);
    Vector glucose = Vector::Constant(steps, NAN);
    std::vector<double> known;
    for (Index i = first; i < end; ++i) glucose[std::max<Index>(place(i), 0)] = known.emplace_back(trace[i].glucose);
    const double deviation = estimate_mean(known).error * std::sqrt(static_cast<double>(known.size()));
    if (steps < long_average || deviation < 1) continue;
    const std::vector<double> turns = turning_points(glucose);
    for (const double sign : {1, -1}) {
      const double swing = mean_swing(turns, sign, deviation);
      sum += std::isnan(swing) ? 0 : swing * static_cast<double>(steps - 1);
      total += std::isnan(swing) ? 0 : static_cast<double>(steps - 1);
    }
  }
  return total > 0 ? sum / total : NAN;
}

double mean_daily_difference(Readings trace) {
  std::vector<double> differences;
  std::size_t before = 0;
  for (const Reading& point : trace) {
    while (trace[before].time < point.time - day_seconds) ++before;
    if (trace[before].time == point.time - day_seconds)
      differences.push_back(std::abs(point.glucose - trace[before].glucose));
  }
  return estimate_mean(differences).mean;
}

}  // namespace

Vector variability(Readings readings) {
  if (readings.empty()) return Vector::Constant(count(variability_names), NAN);
  Eigen::ArrayXd glucose(count(readings));
  std::ranges::transform(readings, glucose.begin(), &Reading::glucose);
  const Eigen::ArrayXd symmetric = (1.084 * glucose.max(1.01).log().log()).exp() - 5.381;
  const Eigen::ArrayXd weights = reading_weights(readings);
  const auto risk = [&](const Eigen::ArrayXd& side) { return 22.77 * (weights * side.square()).sum() / weights.sum(); };
  return to_vector({mean_excursion(RegularTrace(readings, RangeLimits::mg_dl, excursion_step).points()),
                    mean_daily_difference(RegularTrace(readings, RangeLimits::mg_dl).points()), risk(symmetric.min(0)),
                    risk(symmetric.max(0))});
}

}  // namespace driftmix::cgm
