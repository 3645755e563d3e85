#include "harness/run/measure.hpp"

#include "core/base/strings.hpp"
#include "core/model/shared_work.hpp"
#include "harness/run/oracle.hpp"
#include "simulation/scores.hpp"

namespace driftmix {
namespace {

Frame holdout_table(const HeldOutScores& scores) {
  Standing standing;
  standing.add(scores);
  Frame table("log_density", "energy_score", "pinball", "wasserstein");
  table.row(standing.mean(HeldOutScores::log_density).mean, standing.mean(HeldOutScores::energy).mean,
            standing.mean(HeldOutScores::pinball).mean, standing.wasserstein().mean);
  return table;
}

std::vector<DensityPoint> density_curves(const Model& model, const Scenario& scenario) {
  constexpr Index points = 120;
  std::vector<DensityPoint> curves;
  for (const double t : {0.0, 0.3, 0.5, 0.75, 1.0}) {
    const DistributionPtr truth = scenario.truth(t, 1);
    const Vector ends = truth->quantile(Eigen::Vector2d(0.005, 0.995));
    const Vector x = Vector::LinSpaced(points, 1.15 * ends[0] - 0.15 * ends[1], 1.15 * ends[1] - 0.15 * ends[0]);
    const Vector fitted = model.at(t)->pdf(x);
    const Vector wanted = truth->pdf(x);
    for (Index i = 0; i < points; ++i) curves.push_back({t, x[i], fitted[i], wanted[i]});
  }
  return curves;
}

}  // namespace

std::uint64_t Replicate::seed() const {
  return stable_hash(fmt::format("{} {} {} {}", scenario, dim, n, number), study_seed);
}

std::uint64_t Replicate::fit_seed() const { return stable_hash("fit", seed()); }

RunResult run_replicate(const Method& method, const Settings& settings, const Replicate& replicate) {
  const Scenario& scenario = find_scenario(replicate.scenario);
  const Series data = simulate(scenario, replicate.dim, replicate.n, replicate.seed());
  const double start = processor_seconds();  // Not the clock's time, because other runs share the machine.
  const Model model = method.name == oracle_name && method.source == oracle_method().source
                          ? fit_oracle(scenario, data)
                          : fit(method, data, {.settings = settings, .seed = replicate.fit_seed()});
  const double seconds = processor_seconds() - start;

  std::vector<Scores> scores;
  for (Index i = 0; i < scored_times; ++i) {
    const double t = scored_time(i);
    scores.push_back(score(*model.at(t), *scenario.truth(t, replicate.dim), replicate.seed() + i));
  }
  RunResult result = RunResult::of(model.report(), seconds, scores, scenario.stride());
  if (replicate.is_drawn()) result.densities = density_curves(model, scenario);
  return result;
}

RunResult run_holdout(const Method& method, const Settings& settings, const Holdout& holdout) {
  const HeldOutScores scores = score_holdout(method, settings, holdout, processor_seconds);
  return {.fit_seconds = scores.seconds, .report = scores.report, .held_out = scores};
}

Frame score_table(const RunResult& result) {
  if (result.held_out) return holdout_table(*result.held_out);
  Frame table(score_names);
  for (const ScoredTime& time : result.times) table.row(score_row(time));
  return table;
}

}  // namespace driftmix
