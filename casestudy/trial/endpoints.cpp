#include "casestudy/trial/endpoints.hpp"

#include "casestudy/trial/episodes.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"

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
  outcomes.events[count(episode_rules) + 1] = static_cast<double>(trace.extended_hyper_episodes().episodes);
  return outcomes;
}

std::vector<PeriodOutcomes> outcomes_at(const TrialVisit& visit, const std::vector<Subject>& subjects,
                                        double min_hours) {
  std::vector<PeriodOutcomes> outcomes(subjects.size());
  parallel_for(count(subjects), [&](Index s) {
    const Readings own = visit.readings_of(subjects[s], min_hours);
    if (!own.empty()) outcomes[s] = outcomes_of({own}, limits_for(subjects[s]));
  });
  if (std::ranges::all_of(outcomes, [](const PeriodOutcomes& own) { return own.windows == 0; })) {
    throw InputError("no subject has enough readings at the visit '{}', on days {} to {}; check those, or lower {}",
                     excerpt(visit.name), visit.first_day, visit.last_day, option_name("min_hours"));
  }
  return outcomes;
}

}  // namespace

Endpoints::Endpoints(const std::vector<Subject>& subjects, const Analysis& analysis,
                     const std::vector<std::string>& arms, Index least_subjects, std::vector<TrialVisit> planned)
    : has_baseline(analysis.origin() == 0),
      baseline(subjects.size()),
      follow_up(subjects.size()),
      visits(std::move(planned)) {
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
  std::vector<std::vector<Readings>> ever(subjects.size());
  for (const Window& window : analysis.windows) {
    (window.number == 0 ? before : ever)[window.subject].push_back(window.readings);
    if (is_followed(window.number)) after[window.subject].push_back(window.readings);
  }
  all_windows.resize(visits.empty() ? subjects.size() : 0);
  parallel_for(count(subjects), [&](Index s) {
    baseline[s] = outcomes_of(before[s], limits_for(subjects[s]));
    if (!visits.empty()) return;
    follow_up[s] = outcomes_of(after[s], limits_for(subjects[s]));
    all_windows[s] = ever[s].size() == after[s].size() ? follow_up[s] : outcomes_of(ever[s], limits_for(subjects[s]));
  });
  for (const TrialVisit& visit : visits) at_visits.push_back(outcomes_at(visit, subjects, analysis.schedule.min_hours));
  if (!visits.empty()) follow_up = at_visits.back();
}

bool Endpoints::is_analysed(Index subject, const std::vector<Covariate>& covariates) const {
  const auto has = [&](const std::vector<PeriodOutcomes>& period) { return period[subject].windows > 0; };
  const auto lacks = [&](const Covariate& covariate) { return covariate.cell(subject).empty(); };
  return (!has_baseline || has(baseline)) && (has(follow_up) || std::ranges::any_of(at_visits, has)) &&
         std::ranges::none_of(covariates, lacks);
}

bool Endpoints::is_followed(Index window) const { return std::ranges::binary_search(follow_up_windows, window); }

Frame Endpoints::table(const std::vector<Subject>& subjects, const std::vector<Covariate>& covariates) const {
  std::vector<std::string> headings;
  for (const Covariate& covariate : covariates) headings.push_back("roster_" + covariate.labels.column);
  // Columns are only ever added at the end, so the last kind of episode stands after the roster's.
  const std::vector<std::string> first_events(event_names.begin(), event_names.end() - 1);
  Frame rows("id", "arm", "period", "windows", "days", "reliable", endpoint_names, first_events, headings,
             event_names.back(), "analysed");
  std::vector<std::pair<std::string, const std::vector<PeriodOutcomes>*>> periods{{"baseline", &baseline},
                                                                                  {"follow-up", &follow_up}};
  for (std::size_t v = 0; v < visits.size(); ++v) periods.emplace_back(visits[v].name, &at_visits[v]);
  for (Index s = 0; s < count(subjects); ++s) {
    std::vector<std::string> cells;
    for (const Covariate& covariate : covariates) cells.push_back(covariate.cell(s));
    for (const auto& [period, outcomes] : periods) {
      const PeriodOutcomes& own = (*outcomes)[s];
      if (own.windows == 0) continue;
      rows.row(subjects[s].id, subjects[s].arm, period, own.windows, own.days, own.reliable, own.values,
               Vector(own.events.head(count(first_events))), cells, own.events[count(first_events)],
               is_analysed(s, covariates));
    }
  }
  return rows;
}

}  // namespace driftmix::cgm
