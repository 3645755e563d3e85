#include "casestudy/trial/subject_tables.hpp"

#include "core/math/statistics.hpp"

namespace driftmix::cgm {
namespace {

Indices subjects_in(const FittedStudy& study, const std::string& arm) {
  return indices_where(count(study.trial.subjects), [&](Index s) { return study.trial.subjects[s].arm == arm; });
}

void add_summary(Frame& table, const FittedStudy& study, const std::string& measure, const std::string& category,
                 const Vector& values) {
  for (const std::string& arm : study.arms) {
    std::vector<double> known;
    for (const Index s : subjects_in(study, arm)) {
      if (!std::isnan(values[s])) known.push_back(values[s]);
    }
    const Estimate mean = estimate_mean(known);
    const double deviation = category.empty() ? mean.error * std::sqrt(static_cast<double>(known.size())) : NAN;
    table.row(measure, category, arm, known.size(), mean.mean, deviation);
  }
}

}  // namespace

Frame flow_table(const FittedStudy& study, const Endpoints& endpoints) {
  Frame table("stage", "arm", "subjects");
  Index all = count(study.trial.subjects);
  for (const auto& entry : study.excluded) all += entry.second;
  table.row("in the roster or the files", "", all);
  for (const auto& [reason, subjects] : study.excluded) table.row(reason, "", subjects);
  for (const std::string& arm : study.arms) {
    Indices left = subjects_in(study, arm);
    table.row("allocated", arm, left.size());
    const auto leave_out = [&](const char* reason, const std::function<bool(Index)>& is_out) {
      table.row(reason, arm, std::erase_if(left, is_out));
    };
    if (endpoints.has_baseline)
      leave_out("without a baseline", [&](Index s) { return endpoints.baseline[s].windows == 0; });
    leave_out(endpoints.visits.empty() ? "without follow-up" : "at no visit",
              [&](Index s) { return !endpoints.is_analysed(s, {}); });
    if (!study.covariates.empty())
      leave_out("without a covariate", [&](Index s) { return !endpoints.is_analysed(s, study.covariates); });
    table.row("analysed", arm, left.size());
  }
  return table;
}

Frame baseline_table(const FittedStudy& study, const Endpoints& endpoints) {
  const Index subjects = count(study.trial.subjects);
  Frame table("measure", "category", "arm", "subjects", "mean", "deviation");
  for (Index j = 0; j < count(endpoint_names) && endpoints.has_baseline; ++j)
    add_summary(table, study, endpoint_names[j], "",
                Vector::NullaryExpr(subjects, [&](Index s) { return endpoints.baseline[s].values[j]; }));
  for (const Covariate& covariate : study.covariates) {
    const Labels& labels = covariate.labels;
    if (!covariate.categories) add_summary(table, study, "roster_" + labels.column, "", covariate.design());
    for (Index level = 0; level < labels.size() && covariate.categories; ++level) {
      const auto per_cent = [&](Index s) {
        return labels.of_row[s] < 0 ? NAN : 100 * static_cast<double>(labels.of_row[s] == level);
      };
      add_summary(table, study, "roster_" + labels.column, labels.names[level],
                  Vector::NullaryExpr(subjects, per_cent));
    }
  }
  return table;
}

Frame period_table(const FittedStudy& study, const Endpoints& endpoints) {
  Frame table("period", "first_day", "last_day", "arm", "subjects", "used", "shared");
  const Analysis& analysis = study.analyses[0];
  const Schedule& schedule = analysis.schedule;
  for (const std::string& arm : study.arms) {
    const Indices own = subjects_in(study, arm);
    for (std::size_t v = 0; v < endpoints.visits.size(); ++v) {
      const TrialVisit& visit = endpoints.visits[v];
      const auto is_seen = [&](Index s) { return endpoints.at_visits[v][s].windows > 0; };
      table.row(visit.name, visit.first_day, visit.last_day, arm, std::ranges::count_if(own, is_seen), true,
                Frame::missing);
    }
    for (Index number = 1; number < schedule.windows() && endpoints.visits.empty(); ++number) {
      const auto is_seen = [&](Index s) { return std::ranges::binary_search(analysis.courses[s].numbers, number); };
      const double first = schedule.end_of(number - 1);
      table.row(std::to_string(number), first, std::max(schedule.end_of(number) - 1, first), arm,
                std::ranges::count_if(own, is_seen), std::ranges::binary_search(endpoints.follow_up_windows, number),
                endpoints.is_shared(number));
    }
  }
  return table;
}

}  // namespace driftmix::cgm
