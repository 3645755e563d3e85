#include "analysis/fitting/fitting.hpp"

#include "analysis/fitting/common_components.hpp"

namespace driftmix {

Model fit(const Method& method, const Observations& data, const FitRequest& request, Notes& notes) {
  const Observations counted = data.counted_out();
  const Groups groups = Groups::of(counted.groups);
  std::optional<CommonComponents> common;
  if (method.reweigh && (groups.has_column() || !counted.subjects.empty()))
    common.emplace(method, counted.series, request, &notes);

  const std::vector<Indices> rows = groups.rows(counted);
  std::vector<Model> members;
  groups.each(notes, [&](Index group, Notes& own) {
    const Series part = counted.series.select(rows[group]);
    if (!common) return members.push_back(fit(method, part, request, &own));
    members.push_back(groups.has_column() ? fit(common->method(), part, request) : common->pooled());
  });
  return {groups, members, common ? common->subject_curves(counted) : SubjectCurves()};
}

Notes choices_of(const Model& model) {
  Notes notes;
  model.groups().each(notes, [&](Index group, Notes& own) {
    const FitReport& report = model.report(group);
    if (report.options.empty()) {
      own.push_back(fmt::format("{} tried {} candidate(s), and {}", model.method(), report.candidates, report.stop));
    } else {
      own.push_back(fmt::format("fitted {} with {}", model.method(), format_settings(report.options)));
      if (!model.groups().has_column())
        own.push_back(fmt::format("tried {} candidate(s); stopped because: {}", report.candidates, report.stop));
    }
    if (!report.finding.empty()) own.push_back(report.finding);
  });
  if (const Index subjects = count(model.subjects().names); subjects > 0)
    notes.push_back(fmt::format("the model also holds the names and the weight curves of {} subjects", subjects));
  return notes;
}

}  // namespace driftmix
