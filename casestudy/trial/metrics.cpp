#include "casestudy/trial/metrics.hpp"

#include <algorithm>

#include "casestudy/trial/variability.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"

namespace driftmix::cgm {

namespace {

/// A limit for each reading, in mg/dL. A whole number of those was not converted, even beside others that were.
Eigen::ArrayXd limit_at(const Eigen::ArrayXd& glucose, RangeLimits limits, double mg_dl, double mmol_l) {
  const double converted = limits == RangeLimits::mmol_l ? in_mg_dl(mmol_l) : mg_dl;
  return glucose.unaryExpr(
      [=](double value) { return converted == mg_dl || value == std::floor(value) ? mg_dl : converted; });
}

/// The time in these hours from the first reading to the last; nothing for all hours.
std::optional<double> seconds_during(Hours hours, Readings readings) {
  if (hours == Hours::all) return std::nullopt;
  constexpr std::int64_t night = day_seconds / 4;
  const auto nights_until = [](std::int64_t time) {
    return (time - time_of_day(time)) / 4 + std::min(time_of_day(time), +night);
  };
  const std::int64_t at_night = nights_until(readings.back().time) - nights_until(readings.front().time);
  const std::int64_t own = hours == Hours::night ? at_night : readings.back().time - readings.front().time - at_night;
  return static_cast<double>(own) + usual_step(readings);
}

}  // namespace

Readings readings_before(Readings readings, std::int64_t time) {
  const auto end = std::ranges::find_if(readings, [=](const Reading& reading) { return reading.time >= time; });
  return {readings.begin(), end};
}

Vector standard_metrics(Readings readings, std::optional<double> period, RangeLimits limits) {
  Eigen::ArrayXd g(count(readings));
  std::ranges::transform(readings, g.begin(), &Reading::glucose);
  const auto n = static_cast<double>(g.size());
  Eigen::ArrayXd w = reading_weights(readings);
  w /= w.mean();
  const auto percent = [&](const auto& holds) { return 100 * holds.select(w, 0).sum() / w.sum(); };
  const double mean = (w * g).sum() / w.sum();
  const double sd = n > 1 ? std::sqrt((w * (g - mean).square()).sum() / (n - 1)) : NAN;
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

double metric_of(const Vector& metrics, std::string_view name) {
  return metrics[std::ranges::find(metric_names, name) - metric_names.begin()];
}

std::vector<Reading> readings_during(Hours hours, Readings readings) {
  std::vector<Reading> kept;
  std::ranges::copy_if(readings, std::back_inserter(kept),
                       [=](const Reading& one) { return is_during(hours, one.time); });
  return kept;
}

double best_wear(Readings readings) {
  constexpr std::int64_t fortnight = 14 * day_seconds;
  const Vector each = covered_by_each(readings);
  double covered = 0;
  double most = 0;
  for (Index first = 0, last = 0; last < each.size(); ++last) {
    covered += each[last];
    while (readings[last].time - readings[first].time >= fortnight) covered -= each[first++];
    most = std::max(most, covered);
  }
  return std::min(100.0, 100 * most / fortnight);
}

Frame summarise_each(const StoredTrial& stored, const std::function<Frame(const std::vector<Subject>&)>& summarise,
                     Notes& notes) {
  std::vector<Frame> parts(stored.size());
  std::atomic<Index> few = 0;
  parallel_for(stored.size(), [&](Index s) {
    const std::vector<Subject> one{stored.subject(s)};
    parts[s] = summarise(one);
    if (best_wear(one[0].readings) < reliable_wear) ++few;
  });
  if (few > 0) {
    notes.push_back(
        fmt::format("{} of {} subject(s) lack readings for {}% of 14 consecutive days, which a reliable summary needs",
                    few.load(), stored.size(), reliable_wear));
  }
  return join_frames(parts);
}

Frame reading_table(std::span<const Subject> subjects, const Presentation& shown) {
  Frame table("id", "time", "gl");
  for (const Subject& subject : subjects) {
    for (const Reading& reading : subject.readings) {
      if (is_during(shown.hours, reading.time))
        table.row(subject.id, Frame::date(static_cast<double>(reading.time)), shown.in_unit(reading.glucose));
    }
  }
  return table;
}

Frame metric_table(const std::vector<Subject>& subjects, const Presentation& shown) {
  Frame table("id", metric_names, "wear_14_days", "reliable", variability_names);
  for (const Subject& subject : subjects) {
    const std::vector<Reading> readings = readings_during(shown.hours, subject.readings);
    Vector metrics = Vector::Constant(count(metric_names), Frame::missing);
    metrics[0] = 0;
    if (!readings.empty())
      metrics = standard_metrics(readings, seconds_during(shown.hours, readings), limits_for(subject));
    for (double& glucose : metrics.segment(1, 2)) glucose = shown.in_unit(glucose);  // The mean and the deviation.
    const double wear = best_wear(subject.readings);
    Vector swings = variability(readings);
    for (double& glucose : swings.head(2)) glucose = shown.in_unit(glucose);
    table.row(subject.id, metrics, wear, wear >= reliable_wear, swings);
  }
  return table;
}

Presentation Presentation::of(const std::string& hours, const std::string& units) {
  const std::map<std::string, Hours> known{{"all", Hours::all}, {"day", Hours::day}, {"night", Hours::night}};
  if (!known.contains(hours)) throw unknown_name("value of " + option_name("hours"), hours, {"all", "day", "night"});
  if (lower(units) != "mg/dl" && lower(units) != "mmol/l") throw unknown_name("unit", units, {"mg/dl", "mmol/l"});
  return {known.at(hours), lower(units) == "mmol/l"};
}

}  // namespace driftmix::cgm
