#include "casestudy/trial/endpoints.hpp"

#include "casestudy/trial/episodes.hpp"
#include "core/base/parallel.hpp"

namespace driftmix::cgm {
namespace {

PeriodOutcomes outcomes_of(const std::vector<Readings>& windows, RangeLimits limits) {
  if (windows.empty()) return {};
  std::vector<Reading> readings;
  for (const Readings window : windows) readings.insert(readings.end(), window.begin(), window.end());
  std::map<std::string, double> known;
  for (const auto& [prefix, hours] : {std::pair("", Hours::all), {"day_", Hours::day}, {"night_", Hours::night}}) {
    const std::vector<Reading> own = readings_during(hours, readings);
    const Vector metrics = own.empty() ? Vector::Constant(count(metric_names), NAN) : standard_metrics(own, {}, limits);
    for (const std::string& name : metric_names) known[prefix + name] = metric_of(metrics, name);
  }
  const RegularTrace trace(readings, limits);
  PeriodOutcomes outcomes{count(windows), trace.days(), best_wear(readings) >= reliable_wear};
  for (Index j = 0; j < count(endpoint_names); ++j) outcomes.values[j] = known.at(endpoint_names[j]);
  for (Index j = 0; j < count(episode_rules); ++j)
    outcomes.events[j] = static_cast<double>(trace.episodes(episode_rules[j]).episodes);
  outcomes.events[count(episode_rules)] = static_cast<double>(trace.episodes(episode_rules[0], Hours::night).episodes);
  return outcomes;
}

}  // namespace

Endpoints::Endpoints(const std::vector<Subject>& subjects, const Analysis& analysis,
                     const std::vector<std::string>& arms, Index least_subjects)
    : has_baseline(analysis.origin() == 0), baseline(subjects.size()), follow_up(subjects.size()) {
  std::map<Index, std::map<std::string, Index>> sizes;
  for (const Window& window : analysis.windows) {
    if (window.number > 0) ++sizes[window.number][subjects[window.subject].arm];
  }
  for (auto& [number, of_arm] : sizes) {
    const Index full = std::ranges::count_if(of_arm, [&](const auto& arm) { return arm.second >= least_subjects; });
    if (full >= 2 && of_arm[arms[0]] >= least_subjects) follow_up_windows.push_back(number);
  }
  comparable = !follow_up_windows.empty();
  for (const auto& entry : sizes) {
    if (!comparable) follow_up_windows.push_back(entry.first);
  }

  std::vector<std::vector<Readings>> before(subjects.size());
  std::vector<std::vector<Readings>> after(subjects.size());
  for (const Window& window : analysis.windows) {
    if (window.number == 0) before[window.subject].push_back(window.readings);
    if (is_followed(window.number)) after[window.subject].push_back(window.readings);
  }
  parallel_for(count(subjects), [&](Index s) {
    baseline[s] = outcomes_of(before[s], limits_for(subjects[s]));
    follow_up[s] = outcomes_of(after[s], limits_for(subjects[s]));
  });
}

bool Endpoints::is_followed(Index window) const { return std::ranges::binary_search(follow_up_windows, window); }

Frame Endpoints::table(const std::vector<Subject>& subjects, const std::vector<Covariate>& covariates) const {
  std::vector<std::string> headings;
  for (const Covariate& covariate : covariates) headings.push_back("roster_" + covariate.labels.column);
  Frame rows("id", "arm", "period", "windows", "days", "reliable", endpoint_names, event_names, headings);
  for (Index s = 0; s < count(subjects); ++s) {
    std::vector<std::string> cells;
    for (const Covariate& covariate : covariates) cells.push_back(covariate.cell(s));
    for (const auto& [period, own] : {std::pair("baseline", &baseline[s]), {"follow-up", &follow_up[s]}}) {
      if (own->windows == 0) continue;
      rows.row(subjects[s].id, subjects[s].arm, period, own->windows, own->days, own->reliable, own->values,
               own->events, cells);
    }
  }
  return rows;
}

}  // namespace driftmix::cgm
