
#include <set>

#include "casestudy/trial/components_file.hpp"
#include "casestudy/trial/study_tables.hpp"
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
Ledger keep_enrolled(Trial& trial, Notes& notes) {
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
  std::vector<std::string> left_out;
  std::erase_if(trial.subjects, [&](const Subject& subject) {
    const bool lacking = (arms && subject.arm.empty()) || (starts && !subject.start);
    if (lacking) trial.dropped["subject without an arm or a start in the roster"] += count(subject.readings);
    if (lacking) left_out.push_back(subject.id);
    return lacking;
  });
  name_left_out(left_out, "without an arm or a start in the roster", notes);
  if (trial.subjects.empty()) throw InputError("no subject has both an arm and a start date in the roster");
  for (Subject& subject : trial.subjects) subject.arm = arms ? subject.arm : "all";
  return {{"without readings", count(trial.without_readings)}, {"without an arm or a start", count(left_out)}};
}

double last_day(const Trial& trial) {
  double last = 1;
  for (const Subject& subject : trial.subjects) {
    last = std::max(
        last, std::ceil(static_cast<double>(subject.readings.back().time + 1 - start_of(subject)) / seconds_per_day));
  }
  return last;
}

Indices subjects_named(const Trial& trial, const std::vector<std::string>& ids) {
  Indices found;
  for (const std::string& id : ids) {
    found.push_back(std::ranges::find(trial.subjects, id, &Subject::id) - trial.subjects.begin());
    if (found.back() == count(trial.subjects)) throw InputError("the study has no subject '{}'", excerpt(id));
  }
  return found;
}

/// The arms, with the reference first.
std::vector<std::string> order_arms(const Trial& trial, const std::string& reference) {
  std::set<std::string> names;
  for (const Subject& subject : trial.subjects) names.insert(subject.arm);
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

/// Among the subjects followed longest, those whose first weight rose most, changed typically, and fell most.
Indices representative_subjects(const Analysis& analysis) {
  std::map<Index, Indices> windows_of;
  for (Index i = 0; i < count(analysis.windows); ++i) windows_of[analysis.windows[i].subject].push_back(i);
  std::size_t most = 0;
  for (const auto& entry : windows_of) most = std::max(most, entry.second.size());
  std::vector<std::pair<double, Index>> changes;
  for (const auto& [subject, own] : windows_of) {
    if (4 * own.size() >= 3 * most || windows_of.size() <= 3)
      changes.emplace_back(analysis.model.weights()(0, own.front()) - analysis.model.weights()(0, own.back()), subject);
  }
  std::ranges::sort(changes);
  Indices chosen{changes.front().second, changes[changes.size() / 2].second, changes.back().second};
  chosen.erase(std::unique(chosen.begin(), chosen.end()), chosen.end());
  return chosen;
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

void check_schedule(const Schedule& schedule) {
  constexpr double most_windows = 2000;
  const bool positive = schedule.window_days > 0 && schedule.end_day > 0 && schedule.min_hours >= 0;
  if (positive && schedule.end_day / schedule.window_days <= most_windows) return;
  throw InputError("windows of {} days up to day {} must both be above zero and make at most {} windows; see {} and {}",
                   schedule.window_days, schedule.end_day, most_windows, option_name("window"), option_name("end"));
}

AnalysisSummary summary_of(const Analysis& analysis, const CohortOptions& cohort) {
  std::string source = cohort.fit_to.empty() ? "fitted to all subjects" : "fitted to chosen subjects";
  if (cohort.given) source = "loaded from a file";
  return {analysis.name, analysis.schedule.window_days, count(analysis.windows), analysis.origin(),
          source,        analysis.model.smoothing()};
}

void narrate(const Analysis& analysis, const Trial& trial, Notes& notes) {
  notes.push_back(fmt::format("{}: {} windows of {} days, up to day {}", analysis.name, analysis.windows.size(),
                              analysis.schedule.window_days, analysis.schedule.end_day));
  for (const auto& [reason, rows] : analysis.dropped)
    notes.push_back(fmt::format("{}: left out {} readings: {}", analysis.name, rows, reason));
  std::vector<std::string> left_out;
  for (Index s = 0; s < count(trial.subjects); ++s) {
    if (!std::ranges::binary_search(analysis.windows, s, {}, &Window::subject))
      left_out.push_back(trial.subjects[s].id);
  }
  name_left_out(left_out, fmt::format("from the {} analysis, as no window has enough readings", analysis.name), notes);
}

}  // namespace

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

ResultFolder TrialStudy::folder(const Json& build) const {
  return {tables.by_name(),
          {{"format", trial_results}, {"version", 1}, {"study", description()}, {"builds", Json::array({build})}}};
}

TrialStudy analyse_trial(Trial trial, const StudyOptions& options, Notes& notes) {
  constexpr double jdrf_end_day = 182;  // Its controls then received CGM.
  const Ledger excluded = keep_enrolled(trial, notes);
  const double end = options.end_day.value_or(trial.is_jdrf ? jdrf_end_day : last_day(trial));
  for (const TrialVisit& visit : options.visits) {
    if (visit.last_day >= end && (options.end_day || trial.is_jdrf))
      notes.push_back(
          fmt::format("warning: the visit '{}' goes on after follow-up ends, on day {}", excerpt(visit.name), end));
  }
  const std::vector<std::string> arms = order_arms(trial, options.reference_arm);
  Indices shown = subjects_named(trial, options.shown_subjects);
  CohortOptions cohort = options.cohort;
  cohort.fit_to = subjects_named(trial, options.component_subjects);

  const std::vector<Covariate> covariates = find_covariates(trial, options.covariates, notes);
  const Labels strata = find_strata(trial, options.strata, notes);

  std::vector<Analysis> analyses;
  std::vector<AnalysisSummary> summaries;
  for (const Index dim : {1, 2}) {
    const Schedule schedule{dim == 1 ? options.window_days : options.bivariate_window_days, end, options.min_hours};
    check_schedule(schedule);
    cohort.given = options.components[dim - 1];
    if (!cohort.given && options.components[2 - dim]) {
      notes.push_back(fmt::format("{} has no {} rows, so those are fitted", option_name("components"),
                                  dim == 1 ? "univariate" : "bivariate"));
    }
    analyses.push_back(Analysis::run(trial.subjects, dim, schedule, cohort));
    summaries.push_back(summary_of(analyses.back(), cohort));
    narrate(analyses.back(), trial, notes);
  }
  if (shown.empty()) shown = representative_subjects(analyses[0]);
  std::vector<std::string> adjusted_for;
  for (const Covariate& covariate : covariates) adjusted_for.push_back(covariate.description());
  return {
      .tables =
          trial_tables({trial, analyses, arms, shown, options.arms, covariates, strata, options.visits, excluded}),
      .analyses = summaries,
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
