#include "core/wrappers/standardised.hpp"

#include "core/estimation/tuning.hpp"
#include "core/wrappers/placed.hpp"

namespace driftmix {
namespace {

void note_windows(const Method& method, const Problem& problem, bool by_width, Notes& notes) {
  if (method.needs_snapshots && problem.all.pooled()) {
    const std::string reason = fmt::format(", as too few share a time; {} sets their width", option_name("window"));
    notes.push_back(fmt::format("grouped {} rows into {} windows of time{}", problem.all.rows.size(),
                                problem.all.size(), by_width ? "" : reason));
  } else if (by_width && !method.needs_snapshots) {
    notes.push_back(fmt::format("'{}' follows the rows' own times, so {} only shapes its held-out split", method.name,
                                option_name("window")));
  }
}

}  // namespace

FitTask FitTask::of_values(const Indices& kept) const {
  FitTask own{rows.with_values(kept), entries_at(support, kept), request, notes, times, covariates};
  own.request.columns.values = entries_at(request.columns.values, kept);
  own.request.support = entries_at(request.support, kept);
  if (!own.request.measure) return own;
  Measure& measure = *own.request.measure;
  measure.support = entries_at(measure.support, kept);
  for (Face& face : measure.faces) {
    const Face whole = std::exchange(face, {});
    for (const Index j : kept) face += whole[j];
  }
  return own;
}

void FitTask::note(std::string text) const {
  if (notes != nullptr) notes->push_back(std::move(text));
}

Estimator standardised(const Method& method) {
  return [method](const FitTask& task) -> Fit {
    const Scaling scaling = Scaling::of(task.rows, task.request.columns.values);
    const Problem problem = pose_scaled(method, task.rows, scaling, task.request, task.notes);
    const Fit fitted = method.fit(problem, Options(method.options, task.request.settings));
    return {place(method.name, scaling, fitted.process), fitted.report};
  };
}

Problem pose(Series sorted, std::optional<double> window, std::uint64_t seed) {
  Snapshots all = window ? group_by_width(std::move(sorted), *window) : group_automatically(std::move(sorted));
  Split split = split_for_tuning(all, seed);
  Vector floor = variance_floor(all.rows.x);
  return {std::move(all), std::move(split.train), std::move(split.held_out), std::move(floor), seed};
}

Problem pose_scaled(const Method& method, const Series& sorted, const Scaling& scaling, const FitRequest& request,
                    Notes* notes) {
  std::optional<double> window = request.window;
  if (window && scaling.end > scaling.start) *window /= scaling.end - scaling.start;
  Problem problem = pose(scaling.standardise(sorted).sorted(), window, request.seed);
  problem.shared = request.shared;
  if (notes == nullptr) return problem;
  note_windows(method, problem, window.has_value(), *notes);
  problem.seconds_of_silence = usual_seconds_of_silence;
  return problem;
}

}  // namespace driftmix
