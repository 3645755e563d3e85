#include "methods/auto/dynamics.hpp"

#include "core/model/wrappers/average.hpp"
#include "methods/drift.hpp"

namespace driftmix {
namespace {

bool could_show_dynamics(const Snapshots& data) {
  constexpr Index least_snapshots = 4;
  constexpr Index usual_rows_needed = 30;
  return data.dim() > 1 && !data.pooled() && data.size() >= least_snapshots &&
         data.rows.size() >= usual_rows_needed * data.size();
}

/// The distance of a member from the hidden snapshots, as `drift::Design` measures it. There is none to beat if it
/// misses only a few, as at a jump, or if it cannot be fitted without them.
std::optional<double> distance_to_beat(Index rival, const FitTask& task, const Members& members) {
  constexpr Index draws = 1000;
  const Snapshots& data = members.problem().all;
  const Indices hidden = drift::snapshots_to_hide(data.size());
  const FitTask rest{task.rows.select(drift::rows_outside(data, hidden)), task.support, task.request, nullptr};
  ProcessPtr process;
  try {
    process = Members(rest, members.warps()).fit(rival);
  } catch (const InputError&) {  // Such as a column that is constant in the rest.
    return std::nullopt;
  }
  double distance = 0;
  Index misses = 0;
  for (const Index i : hidden) {
    Rng rng(task.request.seed, "rival of drift", i);
    const PointCloud guess{members.standardise(process->at(task.rows.t[data.bounds[i]])->sample(draws, rng))};
    const PointCloud truth = drift::judged_snapshot(data, i, task.request.seed).rows;
    distance += transport_cost(guess.at_most(truth.x.rows(), rng), truth, GroundCost::distance);
    if (drift::energy_distance(guess, truth) > drift::negligible_energy_distance(guess, truth)) ++misses;
  }
  return 2 * misses >= count(hidden) ? std::optional(distance) : std::nullopt;
}

/// Kernels give a rougher density than the members do, so they must win clearly, unless the rows are many. Then a near
/// tie is enough, as leaving out snapshots doubles the gaps, which costs a bridge more than it does a curve.
double winning_ratio(const Snapshots& data) {
  constexpr Index many_rows_per_value = 200;
  return data.rows.size() >= many_rows_per_value * data.dim() * data.size() ? 1.1 : 0.8;
}

/// `others` at each snapshot, and `moving_on` from a little after it. A trace of `others` stays for its tails.
ProcessPtr between_snapshots(ProcessPtr others, ProcessPtr moving_on, const Series& sorted) {
  constexpr double handover = 0.1;  // Of a gap.
  constexpr double trace = 0.002;
  std::vector<double> times;
  for (const Indices& rows : rows_by_time(sorted.t)) {
    const double t = sorted.t[rows[0]];
    if (!times.empty())
      times.insert(times.end(), {std::lerp(times.back(), t, handover), std::lerp(times.back(), t, 1 - handover)});
    times.push_back(t);
  }
  const Vector between = Eigen::Vector2d(trace, 1 - trace);
  Matrix weights = between.replicate(1, count(times));
  for (Index i = 0; i < count(times); i += 3) weights.col(i) << 1, 0;
  return average({std::move(others), std::move(moving_on)}, to_vector(times), weights, between);
}

}  // namespace

Fit with_evident_drift(const FitTask& task, const Members& members, Index rival, Fit others) {
  const Problem& problem = members.problem();
  if (!could_show_dynamics(problem.all)) return others;
  const std::optional<double> to_beat = distance_to_beat(rival, task, members);
  if (!to_beat) return others;
  const Method& method = drift_method();
  const drift::Design design = design_drift(problem, Options(method.options, {}));
  ++others.report.candidates;
  if (!(design.distance < winning_ratio(problem.all) * *to_beat)) return others;

  const Fit fitted = method.fit(problem, design.options);
  others.process = between_snapshots(others.process, members.restored(method, fitted.process), task.rows);
  others.report.stop += "; between and after the snapshots, drift";
  others.report.finding = fitted.report.finding;
  return others;
}

}  // namespace driftmix
