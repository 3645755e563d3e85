#include "analysis/fitting/common_components.hpp"

#include <map>

#include <set>
#include "analysis/cohort/cohort.hpp"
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

std::vector<CohortWindow> subject_windows(const Snapshots& data) {
  std::vector<CohortWindow> windows;
  for (Index i = 0; i < data.size(); ++i) {
    std::map<Index, Indices> rows_of;
    for (Index row = data.bounds[i]; row < data.bounds[i + 1]; ++row) rows_of[data.rows.subject[row]].push_back(row);
    for (const auto& [subject, own] : rows_of) {
      const Series rows = data.rows.select(own);
      windows.push_back({subject, std::clamp(rows.t.mean(), rows.t.minCoeff(), rows.t.maxCoeff()), {rows.x, rows.w}});
    }
  }
  return windows;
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
  const std::vector<CohortWindow> windows = subject_windows(snapshots);
  if (count(windows) <= data.subjects.size()) return {};  // No subject is seen twice.

  const Options options(method_.options, found_->settings);
  const double pooled_deviation = std::sqrt(weighted_covariance(rows.x, rows.w).diagonal().mean());
  const CohortModel cohort(windows, {.bandwidth = options.real("bandwidth"),
                                     .ridge = options.reals("ridge").mean(),
                                     .given = Components::of(found_->components),
                                     .median = sample_quantile(median_distances(snapshots), 0.5) / pooled_deviation,
                                     .ode_steps = 0,
                                     .check_curves = false});
  return SubjectCurves::of(cohort, windows, data, range);
}

SubjectCurves SubjectCurves::of(const CohortModel& cohort, const std::vector<CohortWindow>& windows,
                                const Observations& data, const Scaling& range) {
  std::map<Index, std::vector<double>> times_of;
  for (const CohortWindow& window : windows) {
    std::vector<double>& times = times_of[window.subject];
    if (!times.empty()) times.push_back((times.back() + window.t) / 2);
    times.push_back(window.t);
  }
  const std::vector<Indices> rows_of = data.subjects.rows();
  SubjectCurves result{.column = data.subjects.column, .range = range};
  for (const auto& [subject, times] : times_of) {
    std::set<Index> groups;
    for (std::size_t i = 0; i < rows_of[subject].size() && !data.groups.empty(); ++i)
      groups.insert(data.groups.of_row[rows_of[subject][i]]);
    Curve curve{groups.size() == 1 ? data.groups.names[*groups.begin()] : "", to_vector(times),
                Matrix(cohort.components().size(), count(times))};
    for (Index i = 0; i < count(times); ++i) curve.weights.col(i) = cohort.curve(subject, times[i]).value();
    result.names.push_back(data.subjects.names[subject]);
    result.curves.push_back(std::move(curve));
  }
  return result;
}

}  // namespace driftmix
