#include "analysis/fitting/common_components.hpp"

#include <map>
#include <set>

#include "analysis/cohort/cohort.hpp"
#include "analysis/cohort/cohort_prior.hpp"
#include "analysis/cohort/subject_curve.hpp"
#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"
#include "core/regression/with_regression.hpp"
#include "core/wrappers/placed.hpp"
#include "methods/mmd/alternation.hpp"

namespace driftmix {
namespace {

/// Rows that are strictly inside the bounds of `warps`.
Indices interior_rows(const Series& rows, const Warps& warps) {
  return indices_where(rows.size(), [&](Index i) {
    bool inside = rows.w[i] > 0;
    for (Index j = 0; j < rows.dim(); ++j)
      inside = inside && rows.x(i, j) > warps[j].interval.low && rows.x(i, j) < warps[j].interval.high;
    return inside;
  });
}

/// Each subject's rows in each snapshot.
struct SubjectWindows {
  std::vector<Sample> samples;
  std::vector<double> times;
  std::map<Index, Indices> of_subject;

  explicit SubjectWindows(const Snapshots& data) {
    for (Index i = 0; i < data.size(); ++i) {
      std::map<Index, Indices> rows_of;
      for (Index row = data.bounds[i]; row < data.bounds[i + 1]; ++row) rows_of[data.rows.subject[row]].push_back(row);
      for (const auto& [subject, own] : rows_of) {
        const Series rows = data.rows.select(own);
        of_subject[subject].push_back(count(samples));
        samples.push_back({rows.x, rows.w});
        times.push_back(std::clamp(rows.t.mean(), rows.t.minCoeff(), rows.t.maxCoeff()));
      }
    }
  }

  [[nodiscard]] std::vector<CurveTargets> targets(const CohortModel& cohort) const {
    Matrix weights(cohort.components().size(), count(samples));
    parallel_for(weights.cols(), [&](Index i) { weights.col(i) = cohort.weights_of(samples[i]); });
    // The rows of a window depend on each other, so twice as many are not twice the evidence.
    const Vector rows = Vector::NullaryExpr(count(samples), [&](Index i) { return samples[i].w.sum(); });
    const Vector evidence = (rows / sample_quantile(rows, 0.5)).cwiseSqrt();
    const Vector all_times = to_vector(times);
    std::vector<CurveTargets> each;
    for (const auto& [subject, own] : of_subject)
      each.push_back({all_times(own), weights(Eigen::indexing::all, own), evidence(own)});
    return each;
  }
};

/// A subject borrows only from its own group, so that no group's change shows in another.
void shrink_within_groups(std::vector<CurveTargets>& subjects, const std::vector<SubjectCurves::Curve>& curves) {
  std::map<std::string, Indices> members;
  for (Index s = 0; s < count(subjects); ++s) members[curves[s].group].push_back(s);
  for (const auto& [group, own] : members) {
    if (std::ranges::all_of(own, [&](Index s) { return subjects[s].times.size() == 1; })) continue;
    std::vector<CurveTargets> of_group;
    for (const Index s : own) of_group.push_back(subjects[s]);
    const CohortPrior prior(of_group);
    for (const Index s : own) subjects[s] = prior.shrunk(subjects[s]);
  }
}

SubjectCurves curves_of(const CohortModel& cohort, const SubjectWindows& windows, const Observations& data,
                        const Scaling& range) {
  const std::vector<Indices> rows_of = data.subjects.rows();
  SubjectCurves result{.column = data.subjects.column, .range = range};
  for (const auto& [subject, own] : windows.of_subject) {
    std::set<Index> groups;
    for (std::size_t i = 0; i < rows_of[subject].size() && !data.groups.empty(); ++i)
      groups.insert(data.groups.of_row[rows_of[subject][i]]);
    Vector times(2 * count(own) - 1);
    for (Index i = 0; i < times.size(); ++i)
      times[i] = (windows.times[own[i / 2]] + windows.times[own[(i + 1) / 2]]) / 2;
    result.names.push_back(data.subjects.names[subject]);
    result.curves.push_back({groups.size() == 1 ? data.groups.names[*groups.begin()] : "", times,
                             Matrix(cohort.components().size(), times.size())});
  }
  std::vector<CurveTargets> targets = windows.targets(cohort);
  shrink_within_groups(targets, result.curves);
  parallel_for(count(targets), [&](Index s) {
    const WeightCurve fitted = fit_subject_curve(targets[s], 0);
    SubjectCurves::Curve& curve = result.curves[s];
    for (Index i = 0; i < curve.times.size(); ++i) curve.weights.col(i) = fitted(curve.times[i]);
  });
  return result;
}

}  // namespace

bool shares_components(const Method& method, const Series& rows, const FitRequest& request) {
  return method.reweigh && !needs_regression(rows, request);
}

// A method's own estimator is handed each face of the support with its times on [0, 1]. That is where components
// can be shared, while each group keeps its own point masses and range of times.
CommonComponents::CommonComponents(const Method& method, const Series& rows, const FitRequest& request, Notes* notes)
    : method_(method), request_(request) {
  Method finder = method;
  finder.estimator = [&](const FitTask& face) {
    std::optional<Found> unshared;
    return fit_face(method, face, face.rows.dim() == rows.dim() ? found_ : unshared);
  };
  pooled_ = fit(finder, rows, request_, notes);
}

/// Fits new components and leaves them in `found`, or else only the weights of those that are there.
Fit CommonComponents::fit_face(const Method& method, const FitTask& face, std::optional<Found>& found) {
  const Warps warps = found ? found->warps : likeliest_warps(face.rows, face.support);
  const Series warped = warp_rows(face.rows, warps).sorted();
  Scaling scaling = found ? found->scaling : Scaling::of(warped, face.request.columns.values);
  scaling.start = warped.t[0];
  scaling.end = warped.t[warped.size() - 1];
  const Problem problem = pose_scaled(method, warped, scaling, face.request, face.notes);
  const Fit fitted = found ? method.reweigh(problem, Options(method.options, found->settings), found->components)
                           : method.fit(problem, Options(method.options, face.request.settings));
  if (!found) {
    found = {warps, scaling, fitted.process->components(0), fitted.report.options};
    if (!face.request.settings.contains("decay")) found->settings.erase("decay");  // Each group has its own smoothness.
  }
  return {unwarp(place(method.name, scaling, fitted.process), warps), fitted.report};
}

Method CommonComponents::method() const {
  Method sharing = method_;
  sharing.estimator = [method = method_, common = found_](const FitTask& face) {
    std::optional<Found> found = common && count(common->warps) == face.rows.dim() ? common : std::nullopt;
    if (found && face.request.settings.contains("decay")) found->settings["decay"] = face.request.settings.at("decay");
    return fit_face(method, face, found);
  };
  return sharing;
}

SubjectCurves CommonComponents::subject_curves(const Observations& data) const {
  if (!found_ || data.subjects.empty()) return {};
  const Scaling& range = pooled().scaling();
  Series rows = warp_rows(data.series.select(interior_rows(data.series, found_->warps)), found_->warps);
  rows.t = rows.t.unaryExpr([&](double t) { return pooled().is_periodic() ? range.phase(t) : range.time(t); });
  rows.x = found_->scaling.standardise(rows.x);
  const bool by_width = request_.window && range.end > range.start;
  const Snapshots snapshots = by_width ? group_by_width(rows.sorted(), *request_.window / (range.end - range.start))
                                       : group_automatically(rows.sorted());
  const SubjectWindows windows(snapshots);
  if (count(windows.samples) <= data.subjects.size()) return {};  // No subject is seen twice.

  const Options options(method_.options, found_->settings);
  const double pooled_deviation = std::sqrt(weighted_covariance(rows.x, rows.w).diagonal().mean());
  const CohortModel cohort(windows.samples,
                           {.bandwidth = options.real("bandwidth"),
                            .ridge = options.reals("ridge").mean(),
                            .given = Components::of(found_->components),
                            .median = sample_quantile(median_distances(snapshots), 0.5) / pooled_deviation});
  return curves_of(cohort, windows, data, range);
}

}  // namespace driftmix
