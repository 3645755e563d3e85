#include "casestudy/trial/period_outcomes.hpp"

#include "casestudy/trial/episodes.hpp"
#include "casestudy/trial/variability.hpp"

namespace driftmix::cgm {

PeriodOutcomes PeriodOutcomes::of(const std::vector<Readings>& windows, RangeLimits limits) {
  if (windows.empty()) return {};
  std::vector<Reading> readings;
  for (const Readings window : windows) readings.insert(readings.end(), window.begin(), window.end());
  std::map<std::string, double> known;
  for (const auto& [prefix, hours] : {std::pair("", Hours::all), {"day_", Hours::day}, {"night_", Hours::night}}) {
    const std::vector<Reading> own = readings_during(hours, readings);
    const Vector metrics = own.empty() ? Vector::Constant(count(metric_names), NAN) : standard_metrics(own, {}, limits);
    for (const std::string& name : metric_names) known[prefix + name] = metric_of(metrics, name);
  }
  const Vector swings = variability(readings);
  for (Index j = 0; j < swings.size(); ++j) known[variability_names[j]] = swings[j];
  const RegularTrace trace(readings, limits);
  PeriodOutcomes outcomes{count(windows), trace.days(), best_wear(readings) >= reliable_wear};
  for (Index j = 0; j < count(endpoint_names); ++j) outcomes.values[j] = known.at(endpoint_names[j]);
  for (Index j = 0; j < count(episode_rules); ++j)
    outcomes.events[j] = static_cast<double>(trace.episodes(episode_rules[j]).episodes);
  outcomes.events[count(episode_rules)] = static_cast<double>(trace.episodes(episode_rules[0], Hours::night).episodes);
  outcomes.events[count(episode_rules) + 1] = static_cast<double>(trace.extended_hyper_episodes().episodes);
  return outcomes;
}

}  // namespace driftmix::cgm
