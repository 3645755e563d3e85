#include "casestudy/trial/metrics.hpp"

#include <algorithm>

#include "core/math/statistics.hpp"

namespace driftmix::cgm {

namespace {

/// A limit for each reading, in mg/dL. A whole number of those was not converted, even beside others that were.
Eigen::ArrayXd limit_at(const Eigen::ArrayXd& glucose, RangeLimits limits, double mg_dl, double mmol_l) {
  const double converted = limits == RangeLimits::mmol_l ? in_mg_dl(mmol_l) : mg_dl;
  return glucose.unaryExpr(
      [=](double value) { return converted == mg_dl || value == std::floor(value) ? mg_dl : converted; });
}

}  // namespace

Readings readings_before(Readings readings, std::int64_t time) {
  const auto end = std::ranges::find_if(readings, [=](const Reading& reading) { return reading.time >= time; });
  return {readings.begin(), end};
}

double usual_step(Readings readings) {
  std::vector<double> steps;
  for (std::size_t i = 1; i < readings.size(); ++i) {
    const std::int64_t step = readings[i].time - readings[i - 1].time;
    if (step > 0 && step <= longest_step) steps.push_back(static_cast<double>(step));
  }
  return steps.empty() ? 300 : sample_quantile(to_vector(steps), 0.5);
}

double covered_seconds(Readings readings) {
  const double usual = usual_step(readings);
  double covered = readings.empty() ? 0 : usual;
  for (std::size_t i = 1; i < readings.size(); ++i) {
    const auto step = static_cast<double>(readings[i].time - readings[i - 1].time);
    covered += step >= 0 && step <= 1.5 * usual ? step : usual;
  }
  return covered;
}

Vector standard_metrics(Readings readings, std::optional<double> period, RangeLimits limits) {
  Eigen::ArrayXd g(count(readings));
  std::ranges::transform(readings, g.begin(), &Reading::glucose);
  const auto n = static_cast<double>(g.size());
  const auto percent = [&](const auto& holds) { return 100 * static_cast<double>(holds.count()) / n; };
  const double mean = g.mean();
  const double sd = n > 1 ? std::sqrt((g - mean).square().sum() / (n - 1)) : NAN;
  const Eigen::ArrayXd lower_end = limit_at(g, limits, 70, 3.9);
  const Eigen::ArrayXd upper_end = limit_at(g, limits, 180, 10.0);
  const double very_low = percent(g < limit_at(g, limits, 54, 3.0));
  const double low = percent(g < lower_end);
  const double in_range = percent(g >= lower_end && g <= upper_end);
  const double in_tight_range = percent(g >= lower_end && g <= limit_at(g, limits, 140, 7.8));
  const double high = percent(g > upper_end);
  const double very_high = percent(g > limit_at(g, limits, 250, 13.9));
  const double gri =
      std::min(100.0, 3 * very_low + 2.4 * (low - very_low) + 1.6 * very_high + 0.8 * (high - very_high));
  const double whole =
      period ? *period : static_cast<double>(readings.back().time - readings.front().time) + usual_step(readings);
  return to_vector({n, mean, sd, 100 * sd / mean, 3.31 + 0.02392 * mean, gri, very_low, low, in_range, in_tight_range,
                    high, very_high, std::min(100.0, 100 * covered_seconds(readings) / whole)});
}

Frame reading_table(std::span<const Subject> subjects) {
  Frame table("id", "time", "gl");
  for (const Subject& subject : subjects) {
    for (const Reading& reading : subject.readings)
      table.row(subject.id, Frame::date(static_cast<double>(reading.time)), reading.glucose);
  }
  return table;
}

Frame metric_table(const std::vector<Subject>& subjects) {
  Frame table("id", metric_names);
  for (const Subject& subject : subjects)
    table.row(subject.id, standard_metrics(subject.readings, {}, limits_for(subject)));
  return table;
}

}  // namespace driftmix::cgm
