#include "casestudy/trial/consensus_tables.hpp"

#include "analysis/groups/group_test.hpp"
#include "casestudy/trial/adjusted_effects.hpp"
#include "casestudy/trial/agp.hpp"
#include "casestudy/trial/subject_tables.hpp"

namespace driftmix::cgm {
namespace {

Frame arm_profiles(const FittedStudy& study, const Endpoints& endpoints) {
  Frame table = GlucoseProfile::table({"arm", "period"});
  for (const bool baseline : {true, false}) {
    for (const std::string& arm : study.arms) {
      GlucoseProfile profile;
      for (const Window& window : study.analyses[0].windows) {
        const bool in_period =
            baseline ? window.number == 0 : study.visits.empty() && endpoints.is_followed(window.number);
        if (in_period && study.trial.subjects[window.subject].arm == arm) profile.add(window.readings);
      }
      for (const Subject& subject : study.trial.subjects) {
        if (baseline || study.visits.empty() || subject.arm != arm) continue;
        const Readings own = study.visits.back().readings_of(subject, study.analyses[0].schedule.min_hours);
        if (!own.empty()) profile.add(own);
      }
      profile.add_rows(table, {arm, baseline ? "baseline" : "follow-up"});
    }
  }
  return table;
}

/// The readings of follow-up as counts, to 5 mg/dL, at the middle days of their windows.
Observations follow_up_counts(const FittedStudy& study, const Endpoints& endpoints) {
  constexpr double resolution = 5;
  const Analysis& analysis = study.analyses[0];
  std::vector<double> days;
  std::vector<double> glucose;
  std::vector<double> counts;
  Labels subjects{"id"};
  Labels arms{"arm", study.arms};
  Labels strata{study.strata.column, study.strata.names};
  for (const Subject& subject : study.trial.subjects) subjects.names.push_back(subject.id);
  for (const Window& window : analysis.windows) {
    if (!endpoints.is_followed(window.number)) continue;
    std::map<double, double> tallied;
    for (const Reading& reading : window.readings) ++tallied[resolution * std::nearbyint(reading.glucose / resolution)];
    for (const auto& [value, readings] : tallied) {
      days.push_back(analysis.schedule.day(window.number));
      glucose.push_back(value);
      counts.push_back(readings);
    }
    subjects.of_row.resize(days.size(), window.subject);
    arms.of_row.resize(days.size(),
                       std::ranges::find(study.arms, study.trial.subjects[window.subject].arm) - study.arms.begin());
    if (!strata.empty()) strata.of_row.resize(days.size(), study.strata.of_row[window.subject]);
  }
  Observations rows{{to_vector(days), to_vector(glucose), to_vector(counts)}, {"day", {"gl"}}, {}};
  rows.label(subjects, arms, strata);
  return rows;
}

}  // namespace

void add_consensus_tables(const FittedStudy& study, TrialTables& tables) {
  const std::vector<Subject>& subjects = study.trial.subjects;
  const ArmOptions& options = study.arm_options;
  const Endpoints endpoints(subjects, study.analyses[0], study.arms, options.least_subjects, study.visits);
  const AdjustedEffects effects(subjects, endpoints, study.arms, study.covariates);
  tables.endpoints = endpoints.table(subjects, study.covariates);
  tables.adjusted = effects.table();
  tables.sensitivity = effects.sensitivity();
  tables.visits = effects.by_visit();
  tables.periods = period_table(study, endpoints);
  tables.flow = flow_table(study, endpoints);
  tables.baseline = baseline_table(study, endpoints);
  tables.agp = arm_profiles(study, endpoints);
  tables.distribution_test = Frame("scope", "t", "statistic", "p", "p_adjusted");
  if (!endpoints.comparable) return;
  Notes unheard;  // The windows were chosen here.
  const GroupTestOptions test{.permutations = std::min<Index>(options.permutations, most_test_permutations),
                              .seed = options.seed,
                              .window = study.analyses[0].schedule.window_days / 100};
  tables.distribution_test = test_groups(follow_up_counts(study, endpoints), test, unheard);
}

}  // namespace driftmix::cgm
