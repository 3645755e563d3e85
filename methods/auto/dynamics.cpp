#include "methods/auto/dynamics.hpp"

#include "core/base/progress.hpp"
#include "core/data/splitter.hpp"
#include "core/math/energy.hpp"
#include "core/wrappers/average.hpp"
#include "methods/drift.hpp"

namespace driftmix {
namespace {

constexpr double near_tie = 1.1;  // Leaving out snapshots doubles the gaps, which costs a bridge more than a curve.

bool could_show_dynamics(const Snapshots& data) {
  constexpr Index least_snapshots = 4;
  constexpr Index usual_rows_needed = 30;
  return data.dim() > 1 && !data.pooled() && data.size() >= least_snapshots &&
         data.rows.size() >= usual_rows_needed * data.size();
}

/// How a member does at the hidden snapshots.
struct Shortfall {
  double distance = 0;    ///< As `drift::Design` measures it.
  bool is_usual = false;  ///< It misses half of them or more, and not just one at a jump.
};

/// There is none if it hardly misses them, or if it cannot be fitted without them.
std::optional<Shortfall> shortfall_of(Member rival, const FitTask& task, const Members& members) {
  constexpr Index draws = 1000;
  const Snapshots& data = members.problem().all;
  const Indices hidden = drift::snapshots_to_hide(data.size());
  const FitTask rest{task.rows.select(rows_outside(data, hidden)), task.support, task.request, nullptr};
  ProcessPtr process;
  try {
    process = Members(rest, members.warps()).fit(rival);
  } catch (const InputError&) {  // Such as a column that is constant in the rest.
    return std::nullopt;
  }
  double distance = 0;
  double excess = 0;
  Index misses = 0;
  for (const Index i : hidden) {
    Rng rng(task.request.seed, "rival of drift", i);
    const PointCloud guess{members.standardise(process->at(task.rows.t[data.bounds[i]])->sample(draws, rng))};
    const PointCloud truth = drift::judged_snapshot(data, i, task.request.seed).rows;
    distance += transport_cost(guess.at_most(truth.x.rows(), rng), truth, GroundCost::distance);
    const double own = energy_distance(guess, truth) - drift::negligible_energy_distance(guess, truth);
    excess += own;
    misses += own > 0 ? 1 : 0;
  }
  return excess > 0 ? std::optional(Shortfall{distance, 2 * misses >= count(hidden)}) : std::nullopt;
}

/// Kernels give a rougher density than the members do, so they must win clearly, unless the rows are many.
bool bridges_better(const drift::Design& design, const Shortfall& rival, const Snapshots& data) {
  constexpr Index many_rows_per_value = 200;
  constexpr double clear_win = 0.8;
  const bool has_many_rows = data.rows.size() >= many_rows_per_value * data.dim() * data.size();
  return rival.is_usual && design.distance < (has_many_rows ? near_tie : clear_win) * rival.distance;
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

Fit with_evident_drift(const FitTask& task, const Members& members, Member rival, Fit others) {
  const Problem& problem = members.problem();
  if (!could_show_dynamics(problem.all)) return others;
  Progress progress("trials of auto for dynamics", 2, task.seconds_of_silence());
  const std::optional<Shortfall> shortfall = shortfall_of(rival, task, members);
  if (!shortfall) return others;
  progress.advance();
  const Method& method = drift_method();
  const drift::Design design = design_drift(problem, Options(method.options, {}));
  progress.advance();
  ++others.report.candidates;
  const bool bridges = bridges_better(design, *shortfall, problem.all);
  const bool may_forecast = design.trust() == 1 && design.distance < near_tie * shortfall->distance;
  if (!bridges && !may_forecast) return others;

  const auto [fitted, pace] = fit_drift(problem, design.options);
  if (!bridges && pace < 1) return others;
  others.process = between_snapshots(others.process, members.restored(method, fitted.process), task.rows);
  others.report.stop += "; between and after the snapshots, drift";
  others.report.finding = fitted.report.finding;
  return others;
}

}  // namespace driftmix
