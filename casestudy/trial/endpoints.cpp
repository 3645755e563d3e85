#include "casestudy/trial/endpoints.hpp"

#include "casestudy/trial/variability.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"

namespace driftmix::cgm {

Endpoints::Endpoints(const StoredTrial& stored, const Analysis& analysis, const std::vector<std::string>& arms,
                     Index least_subjects, std::vector<TrialVisit> planned)
    : has_baseline(analysis.origin() == 0), visits(std::move(planned)), at_visits(visits.size()) {
  std::map<Index, std::map<std::string, Index>> sizes;
  for (Index s = 0; s < stored.size(); ++s) {
    const SubjectSummary& summary = analysis.summaries.subjects[s];
    baseline.push_back(summary.baseline);
    follow_up.push_back(summary.follow_up);
    for (std::size_t v = 0; v < visits.size(); ++v) at_visits[v].push_back(summary.at_visits[v]);
    for (const Index number : analysis.courses[s].numbers) ++sizes[number][stored.trial.subjects[s].arm];
  }
  sizes.erase(0);
  for (auto& [number, of_arm] : sizes) {
    follow_up_windows.push_back(number);
    const Index full = std::ranges::count_if(of_arm, [&](const auto& arm) { return arm.second >= least_subjects; });
    if (full >= 2 && of_arm[arms[0]] >= least_subjects) shared_windows.push_back(number);
  }
  for (std::size_t v = 0; v < visits.size(); ++v) {
    if (std::ranges::any_of(at_visits[v], [](const PeriodOutcomes& own) { return own.windows > 0; })) continue;
    throw InputError("no subject has enough readings at the visit '{}', on days {} to {}; check those, or lower {}",
                     excerpt(visits[v].name), visits[v].first_day, visits[v].last_day, option_name("min_hours"));
  }
  if (!visits.empty()) return;
  shared.resize(stored.size());
  parallel_for(stored.size(), [&](Index s) {
    const Index own =
        std::ranges::count_if(analysis.courses[s].numbers, [&](Index number) { return is_shared(number); });
    if (own == follow_up[s].windows) shared[s] = follow_up[s];
    if (own == follow_up[s].windows || own == 0) return;
    const Subject subject = stored.subject(s);
    Ledger counted_already;
    std::vector<Readings> windows;
    for (const auto& [number, readings] : cut_windows(subject, analysis.schedule, counted_already)) {
      if (is_shared(number)) windows.push_back(readings);
    }
    shared[s] = PeriodOutcomes::of(windows, limits_for(subject));
  });
}

bool Endpoints::is_analysed(Index subject, const std::vector<Covariate>& covariates) const {
  const auto has = [&](const std::vector<PeriodOutcomes>& period) { return period[subject].windows > 0; };
  const auto lacks = [&](const Covariate& covariate) { return covariate.cell(subject).empty(); };
  return (!has_baseline || has(baseline)) && (has(follow_up) || std::ranges::any_of(at_visits, has)) &&
         std::ranges::none_of(covariates, lacks);
}

Frame Endpoints::table(const std::vector<Subject>& subjects, const std::vector<Covariate>& covariates) const {
  std::vector<std::string> headings;
  for (const Covariate& covariate : covariates) headings.push_back("roster_" + covariate.labels.column);
  // Columns are only ever added at the end, so the last kind of episode and the variability stand after the roster's.
  const std::vector<std::string> first_events(event_names.begin(), event_names.end() - 1);
  const std::vector<std::string> first_endpoints(endpoint_names.begin(),
                                                 endpoint_names.end() - count(variability_names));
  Frame rows("id", "arm", "period", "windows", "days", "reliable", first_endpoints, first_events, headings,
             event_names.back(), "analysed", variability_names);
  std::vector<std::pair<std::string, const std::vector<PeriodOutcomes>*>> periods{{"baseline", &baseline},
                                                                                  {"follow-up", &follow_up}};
  for (std::size_t v = 0; v < visits.size(); ++v) periods.emplace_back(visits[v].name, &at_visits[v]);
  for (Index s = 0; s < count(subjects); ++s) {
    std::vector<std::string> cells;
    for (const Covariate& covariate : covariates) cells.push_back(covariate.cell(s));
    for (const auto& [period, outcomes] : periods) {
      const PeriodOutcomes& own = (*outcomes)[s];
      if (own.windows == 0) continue;
      rows.row(subjects[s].id, subjects[s].arm, period, own.windows, own.days, own.reliable,
               Vector(own.values.head(count(first_endpoints))), Vector(own.events.head(count(first_events))), cells,
               own.events[count(first_events)], is_analysed(s, covariates),
               Vector(own.values.tail(count(variability_names))));
    }
  }
  return rows;
}

}  // namespace driftmix::cgm
