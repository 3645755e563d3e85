#include "casestudy/trial/consensus_tables.hpp"

#include "analysis/groups/group_test.hpp"
#include "casestudy/trial/adjusted_effects.hpp"
#include "casestudy/trial/agp.hpp"
#include "casestudy/trial/subject_tables.hpp"

namespace driftmix::cgm {
namespace {

Frame arm_profiles(const FittedStudy& study) {
  Frame table = GlucoseProfile::table({"arm", "period"});
  for (const Index period : {0, 1}) {
    for (const std::string& arm : study.arms)
      study.analyses[0].summaries.profiles.at(arm)[period].add_rows(table,
                                                                    {arm, period == 0 ? "baseline" : "follow-up"});
  }
  return table;
}

/// All subjects, or a random choice of them that has few enough windows for the test to fit in memory.
Indices tested_subjects(const FittedStudy& study, const Endpoints& endpoints) {
  constexpr Index most_windows = 5000;
  Indices chosen;
  Index windows = 0;
  for (const Index s : Rng(study.arm_options.seed, "tested subjects").permutation(study.stored.size())) {
    const Index own = std::ranges::count_if(study.analyses[0].courses[s].numbers,
                                            [&](Index number) { return endpoints.is_shared(number); });
    if (own > 0 && windows < most_windows) chosen.push_back(s);
    windows += own;
  }
  std::ranges::sort(chosen);
  return chosen;
}

/// The readings of the shared windows as counts, to 5 mg/dL, at their middle days.
Observations follow_up_counts(const FittedStudy& study, const Endpoints& endpoints) {
  constexpr double resolution = 5;
  const Analysis& analysis = study.analyses[0];
  std::vector<double> days;
  std::vector<double> glucose;
  std::vector<double> counts;
  Labels subjects{"id"};
  Labels arms{"arm", study.arms};
  Labels strata{study.strata.column, study.strata.names};
  for (const Index s : tested_subjects(study, endpoints)) {
    const Indices& numbers = analysis.courses[s].numbers;
    const std::vector<WindowRows> windows = analysis.summaries.rows(s, univariate);
    for (Index i = 0; i < count(windows); ++i) {
      const Sample& rows = windows[i].whole;
      std::map<double, double> tallied;
      for (Index r = 0; r < rows.w.size() && endpoints.is_shared(numbers[i]); ++r)
        tallied[resolution * std::nearbyint(rows.x(r, 0) / resolution)] += rows.w[r];
      for (const auto& [value, readings] : tallied) {
        days.push_back(analysis.schedule.day(numbers[i]));
        glucose.push_back(value);
        counts.push_back(readings);
      }
    }
    const Subject& subject = study.trial.subjects[s];
    subjects.of_row.resize(days.size(), subjects.size());
    subjects.names.push_back(subject.id);
    arms.of_row.resize(days.size(), std::ranges::find(study.arms, subject.arm) - study.arms.begin());
    if (!strata.empty()) strata.of_row.resize(days.size(), study.strata.of_row[s]);
  }
  Observations rows{{to_vector(days), to_vector(glucose), to_vector(counts)}, {"day", {"gl"}}, {}};
  rows.label(subjects, arms, strata);
  return rows;
}

}  // namespace

void add_consensus_tables(const FittedStudy& study, TrialTables& tables) {
  const std::vector<Subject>& subjects = study.trial.subjects;
  const ArmOptions& options = study.arm_options;
  const Endpoints endpoints(study.stored, study.analyses[0], study.arms, options.least_subjects, study.visits);
  const AdjustedEffects effects(subjects, endpoints, study.arms, study.covariates);
  tables.endpoints = endpoints.table(subjects, study.covariates);
  tables.adjusted = effects.table();
  tables.sensitivity = effects.sensitivity();
  tables.visits = effects.by_visit();
  tables.periods = period_table(study, endpoints);
  tables.flow = flow_table(study, endpoints);
  tables.baseline = baseline_table(study, endpoints);
  tables.agp = arm_profiles(study);
  tables.distribution_test = Frame("scope", "t", "statistic", "p", "p_adjusted");
  if (endpoints.shared_windows.empty()) return;
  Notes unheard;  // The windows were chosen here.
  const GroupTestOptions test{.permutations = std::min<Index>(options.permutations, most_test_permutations),
                              .seed = options.seed,
                              .window = study.analyses[0].schedule.window_days / 100};
  tables.distribution_test = test_groups(follow_up_counts(study, endpoints), test, unheard);
}

}  // namespace driftmix::cgm
