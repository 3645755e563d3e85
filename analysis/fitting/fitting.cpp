#include "analysis/fitting/fitting.hpp"

#include "analysis/fitting/common_components.hpp"
#include "analysis/queries/histories.hpp"
#include "core/base/strings.hpp"
#include "core/data/covariates.hpp"
#include "core/estimation/options.hpp"
#include "core/model/fit.hpp"

namespace driftmix {
namespace {

/// Shared components matter more than the rows that lack a value, which would rule them out.
Observations rows_to_fit(const Method& method, const Observations& data, const FitRequest& request, Notes& notes) {
  const Indices complete = data.series.complete_rows();
  const Index partial = data.series.size() - count(complete);
  if (partial == 0) return data;
  const bool is_divided = !data.groups.empty() || !data.subjects.empty();
  if (is_divided && !complete.empty() && shares_components(method, data.series.select(complete), request)) {
    notes.push_back(
        fmt::format("skipped {} of {} rows with a missing value, as '{}' shares its components; 'auto' can use them",
                    partial, data.series.size(), method.name));
    return data.select(complete);
  }
  notes.push_back(fmt::format("{} of {} rows lack some values, and inform the others", partial, data.series.size()));
  return data;
}

}  // namespace

Model fit(const Method& method, const Observations& data, const FitRequest& given, Notes& notes) {
  const Observations counted = rows_to_fit(method, data.counted_out(), given, notes);
  const FitRequest request = with_lattices(given, counted.series, &notes);
  const Groups groups = Groups::of(counted.groups);
  std::optional<CommonComponents> common;
  if (shares_components(method, counted.series, request) && (groups.has_column() || !counted.subjects.empty()))
    common.emplace(method, counted.series, request, &notes);

  const std::vector<Indices> rows = groups.rows(counted);
  std::vector<Model> members;
  groups.each(notes, [&](Index group, Notes& own) {
    const Series part = counted.series.select(rows[group]);
    const auto fitted = [&] {
      if (!common) return fit(method, part, request, &own);
      return groups.has_column() ? fit(common->method(), part, request) : common->pooled();
    };
    members.push_back(with_tracking(fitted(), part));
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
    if (!report.finding.empty()) std::ranges::copy(split(report.finding, '\n'), std::back_inserter(own));
  });
  return notes;
}

Notes holdings_of(const Model& model) {
  Notes notes;
  if (find_method(model.method()).keeps_rows)
    notes.push_back(
        fmt::format("a model of {} holds every row, so share it only where you may share those", model.method()));
  if (std::ranges::count(names_of(model.columns().covariates), model.columns().subject) > 0)
    notes.push_back("the model holds the names of the subjects, as they are the levels of a covariate");
  if (const Index subjects = count(model.subjects().names); subjects > 0)
    notes.push_back(fmt::format("the model also holds the names and the weight curves of {} subjects", subjects));
  return notes;
}

}  // namespace driftmix
