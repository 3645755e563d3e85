#include "casestudy/trial/study.hpp"

#include <set>

#include "casestudy/trial/components_file.hpp"
#include "casestudy/trial/shown_subjects.hpp"
#include "core/base/dates.hpp"
#include "core/base/strings.hpp"
#include "core/io/outputs.hpp"
#include "core/io/series_file.hpp"

namespace driftmix::cgm {
namespace {

void name_left_out(const std::vector<std::string>& ids, std::string_view why, Notes& notes) {
  std::vector<std::string> shown;
  for (const std::string& id : ids) shown.push_back(excerpt(id));
  if (!ids.empty())
    notes.push_back(fmt::format("left out {} subject(s) {}: {}", ids.size(), why, fmt::join(shown, ", ")));
}

/// Leaves the subjects that have an arm and a day 0, as far as the roster gives those. Returns how many it left out.
Ledger keep_enrolled(StoredTrial& stored, Notes& notes) {
  Trial& trial = stored.trial;
  const bool arms = std::ranges::any_of(trial.subjects, [](const Subject& subject) { return !subject.arm.empty(); });
  const bool starts =
      std::ranges::any_of(trial.subjects, [](const Subject& subject) { return subject.start.has_value(); });
  if (trial.has_roster && !arms && !starts) {
    throw InputError("the roster lists none of the subjects, such as '{}'; match the ids, or give it a 'file' column",
                     excerpt(trial.subjects[0].id));
  }
  if (!starts)
    notes.emplace_back("there are no start dates, so day 0 is each subject's first reading and there is no baseline");
  name_left_out(trial.without_readings, "of the roster without readings", notes);
  const auto is_lacking = [&](const Subject& subject) {
    return (arms && subject.arm.empty()) || (starts && !subject.start);
  };
  const std::vector<std::string> left_out =
      stored.leave_out(is_lacking, "subject without an arm or a start in the roster");
  name_left_out(left_out, "without an arm or a start in the roster", notes);
  if (trial.subjects.empty()) throw InputError("no subject has both an arm and a start date in the roster");
  for (Subject& subject : trial.subjects) subject.arm = arms ? subject.arm : "all";
  return {{"without readings", count(trial.without_readings)}, {"without an arm or a start", count(left_out)}};
}

/// The day on which follow-up ends. Throws InputError for a visit that goes on after a stated one.
double end_of_follow_up(const StoredTrial& stored, const StudyOptions& options) {
  constexpr double jdrf_end_day = 182;  // Its controls then received CGM.
  if (!options.end_day && !stored.trial.is_jdrf) {
    double last = 1;
    for (Index s = 0; s < stored.size(); ++s) {
      const StoredTrial::Record& record = stored.records[s];
      last = std::max(last, days_until(stored.trial.subjects[s].start.value_or(record.first_time), record.last_time));
    }
    return last;
  }
  const double end = options.end_day.value_or(jdrf_end_day);
  for (const TrialVisit& visit : options.visits) {
    if (visit.last_day + 1 <= end) continue;
    throw InputError(
        "the visit '{}' takes in day {}, but follow-up is over when day {} begins; end the visit by day {}, or see {}",
        excerpt(visit.name), visit.last_day, end, end - 1, option_name("end"));
  }
  return end;
}

/// Everyone with an arm in the roster, with readings or without.
std::vector<Subject> allocated_subjects(const Roster& roster) {
  std::vector<Subject> allocated;
  for (const auto& [id, entry] : roster.subjects) {
    if (!entry.arm.empty())
      allocated.push_back({.id = id, .readings = {}, .arm = entry.arm, .roster_cells = entry.cells});
  }
  return allocated;
}

/// The arms, with the reference first.
std::vector<std::string> order_arms(const std::vector<Subject>& subjects, const std::string& reference) {
  std::set<std::string> names;
  for (const Subject& subject : subjects) names.insert(subject.arm);
  std::vector<std::string> arms(names.begin(), names.end());
  if (arms.size() > 20)
    throw InputError("the roster has {} arms, over the limit of 20; check its arm column", arms.size());
  if (!reference.empty() && !names.contains(reference)) throw unknown_name("arm", reference, arms);
  std::stable_partition(arms.begin(), arms.end(), [&](const std::string& arm) {
    const std::string name = lower(arm);
    if (!reference.empty()) return arm == reference;
    return contains(name, "control") || contains(name, "placebo") || contains(name, "usual") ||
           contains(name, "standard") || name == "bgm";
  });
  return arms;
}

std::vector<Covariate> find_covariates(const Trial& trial, const std::vector<std::string>& names, Notes& notes) {
  std::vector<Covariate> covariates;
  for (const std::string& name : names) {
    const Covariate& covariate = covariates.emplace_back(trial.subjects, name, notes);
    notes.push_back("adjusted for " + covariate.description());
    std::vector<std::string> lacking;
    for (Index s = 0; s < count(trial.subjects); ++s) {
      if (covariate.cell(s).empty()) lacking.push_back(trial.subjects[s].id);
    }
    name_left_out(lacking, fmt::format("from the adjusted effects, as they lack '{}'", excerpt(name)), notes);
  }
  return covariates;
}

Labels find_strata(const Trial& trial, const std::string& name, Notes& notes) {
  if (name.empty()) return {};
  const Covariate strata(trial.subjects, fmt::format("factor({})", name), notes);
  for (Index s = 0; s < count(trial.subjects); ++s) {
    if (strata.cell(s).empty())
      throw InputError("subject '{}' has no '{}' in the roster", excerpt(trial.subjects[s].id), excerpt(name));
  }
  return strata.labels;
}

AnalysisSummary summary_of(const Analysis& analysis, const CohortOptions& cohort) {
  std::string source = cohort.fit_to.empty() ? "fitted to all subjects" : "fitted to chosen subjects";
  if (cohort.given) source = "loaded from a file";
  return {analysis.name(),   analysis.schedule.window_days, analysis.windows(), analysis.origin(), source,
          analysis.smoothing};
}

void narrate(const Analysis& analysis, const Trial& trial, Notes& notes) {
  notes.push_back(fmt::format("{}: {} windows of {} days, up to day {}", analysis.name(), analysis.windows(),
                              analysis.schedule.window_days, analysis.schedule.end_day));
  for (const auto& [reason, rows] : analysis.dropped())
    notes.push_back(fmt::format("{}: left out {} readings: {}", analysis.name(), rows, reason));
  std::vector<std::string> left_out;
  for (Index s = 0; s < count(trial.subjects); ++s) {
    if (analysis.courses[s].numbers.empty()) left_out.push_back(trial.subjects[s].id);
  }
  name_left_out(left_out, fmt::format("from the {} analysis, as no window has enough readings", analysis.name()),
                notes);
}

CohortOptions cohort_options(const StudyOptions& options, View view, const Trial& trial, Notes& notes) {
  CohortOptions cohort = options.cohort;
  cohort.fit_to = subjects_named(trial, options.component_subjects);
  cohort.given = view == daily ? std::nullopt : options.components[view];
  if (!cohort.given && (options.components[univariate] || options.components[bivariate]))
    notes.push_back(
        fmt::format("{} gives no {} components, so those are fitted", option_name("components"), view_names[view]));
  return cohort;
}

}  // namespace

Indices subjects_named(const Trial& trial, const std::vector<std::string>& ids) {
  Indices found;
  for (const std::string& id : ids) {
    found.push_back(std::ranges::find(trial.subjects, id, &Subject::id) - trial.subjects.begin());
    if (found.back() == count(trial.subjects)) throw InputError("the study has no subject '{}'", excerpt(id));
  }
  return found;
}

void StudyOptions::set_periods(std::string_view window, std::string_view bivariate_window, std::string_view end) {
  const Columns dated{.dated = true};
  window_days = parse_width("window", window, dated).value_or(window_days);
  bivariate_window_days = parse_width("bivariate_window", bivariate_window, dated).value_or(bivariate_window_days);
  if (!end.empty()) end_day = parse_width("end", end, dated);
}

void StudyOptions::set_components(const Table& table) {
  components = {read_components(table, 1), read_components(table, 2)};
}

void StudyOptions::validate() const {
  if (!(cohort.bandwidth >= 1e-3 && cohort.bandwidth <= 1e3 && cohort.ridge >= 0))
    throw InputError("{} must be from 0.001 to 1000, and {} at least zero", option_name("bandwidth"),
                     option_name("ridge"));
  check_range("component_count", cohort.components, 1, 20);
  check_range("min_subjects", arms.least_subjects, 2);
  check_range("permutations", arms.permutations, 19, 1000000);
}

Json TrialStudy::description() const {
  Json described{{"end_day", end_day}, {"min_hours", min_hours},           {"arms", arms}, {"subjects", subjects},
                 {"jdrf", is_jdrf},    {"least_subjects", least_subjects}, {"seed", seed}};
  for (const AnalysisSummary& analysis : analyses) {
    described["analyses"][analysis.name] = {{"window_days", analysis.window_days},
                                            {"windows", analysis.windows},
                                            {"origin", analysis.origin},
                                            {"components", analysis.components},
                                            {"decay", analysis.smoothing.decay},
                                            {"curve_error", analysis.smoothing.curve_error},
                                            {"constant_error", analysis.smoothing.constant_error}};
  }
  described.update({{"covariates", covariates}, {"strata", strata}, {"unit", shown.unit()}});
  if (synthetic) described["synthetic"] = {{"synthetic", true}, {"ratio", synthetic->ratio}, {"seed", synthetic->seed}};
  return described;
}

ResultFolder TrialStudy::folder(const Json& build) const& { return TrialStudy(*this).folder(build); }

ResultFolder TrialStudy::folder(const Json& build) && {
  return {std::move(tables).by_name(),
          {{"format", trial_results}, {"version", 1}, {"study", description()}, {"builds", Json::array({build})}}};
}

TrialStudy analyse_trial(Trial trial, const StudyOptions& options, Notes& notes) {
  return analyse_stored(StoredTrial::of(std::move(trial)), options, {}, {}, nullptr, notes);
}

TrialStudy analyse_stored(StoredTrial stored, const StudyOptions& options, const std::vector<Outcome>& outcomes,
                          const Cache& cache, SpilledRows* spilled, Notes& notes) {
  const Ledger excluded = keep_enrolled(stored, notes);
  const Trial& trial = stored.trial;
  const double end = end_of_follow_up(stored, options);
  const std::vector<std::string> arms = order_arms(trial.subjects, options.reference_arm);
  Indices shown = subjects_named(trial, options.shown_subjects);
  const std::vector<Covariate> covariates = find_covariates(trial, options.covariates, notes);
  const Labels strata = find_strata(trial, options.strata, notes);
  const std::vector<Subject> allocated = outcomes.empty() ? std::vector<Subject>() : allocated_subjects(stored.roster);
  Frame effects =
      outcome_effects(outcomes, stored.roster, allocated,
                      order_arms(allocated, allocated.empty() ? "" : options.reference_arm), options.covariates, notes);

  Protocol protocol{{}, options.visits};
  for (const View view : views) {
    protocol.schedules[view] = {view == bivariate ? options.bivariate_window_days : options.window_days, end,
                                options.min_hours};
    protocol.schedules[view].check();
  }
  const Summaries summaries(stored, protocol, cache);
  const Indices untreated = indices_where(stored.size(), [&](Index s) { return trial.subjects[s].arm == arms[0]; });
  std::vector<Analysis> analyses;
  std::vector<AnalysisSummary> described;
  for (const View view : views) {
    const CohortOptions cohort = cohort_options(options, view, trial, notes);
    try {
      analyses.push_back(Analysis::run(summaries, view, protocol.schedules[view], cohort, untreated));
    } catch (const InputError& error) {
      if (view != daily) throw;
      notes.push_back(fmt::format("there is no daily analysis, as {}", error.what()));
      continue;
    }
    described.push_back(summary_of(analyses.back(), cohort));
    narrate(analyses.back(), trial, notes);
  }
  if (shown.empty()) shown = representative_subjects(analyses[0]);
  TrialTables tables = trial_tables(
      {stored, analyses, arms, shown, options.arms, covariates, strata, options.visits, excluded, spilled});
  tables.outcomes = std::move(effects);
  std::vector<std::string> adjusted_for;
  for (const Covariate& covariate : covariates) adjusted_for.push_back(covariate.description());
  return {
      .tables = std::move(tables),
      .analyses = described,
      .arms = arms,
      .subjects = count(trial.subjects),
      .end_day = end,
      .min_hours = options.min_hours,
      .least_subjects = options.arms.least_subjects,
      .seed = options.cohort.seed,
      .is_jdrf = trial.is_jdrf,
      .synthetic = trial.synthetic,
      .covariates = adjusted_for,
      .strata = strata.column,
      .shown = {.millimolar = options.millimolar.value_or(std::ranges::all_of(trial.subjects, &Subject::millimolar))}};
}

}  // namespace driftmix::cgm
