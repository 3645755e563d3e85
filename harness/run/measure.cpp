#include "harness/run/measure.hpp"

#include "analysis/scoring/centile_curves.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/math/energy.hpp"
#include "core/math/matching.hpp"
#include "harness/run/joint.hpp"
#include "harness/run/oracle.hpp"

namespace driftmix {
namespace {

/// The Kullback-Leibler divergence of the fit from the truth, on whole paths.
double path_divergence(const Model& model, const Scenario& scenario, std::uint64_t seed) {
  Rng rng(seed, "new paths");
  const DistributionPtr truth = scenario.paths(scenario.times, model.dim());
  const Matrix paths = truth->sample(scoring::draws, rng);
  return (truth->logpdf(paths) - path_log_densities(model, paths, scenario.times).cwiseMax(-1e30)).mean();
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

/// A local deviation is half the distance between the quantiles at one deviation of a Gaussian.
CentileErrors centile_errors(const Model& model, const Scenario& scenario, const Series& data, bool drawn) {
  constexpr Index times = 201;
  const auto truth_at = [&](double t) { return scenario.truth(t, 1); };
  const Matrix fitted = centile_curves([&](double t) { return model.at(t); }, {0, 1}, times);
  const Matrix wanted = centile_curves(truth_at, {0, 1}, times);
  const Vector deviations = fitted.col(0).unaryExpr([&](double t) {
    const Vector ends = truth_at(t)->quantile(Eigen::Vector2d(normal_cdf(-1), normal_cdf(1)));
    return (ends[1] - ends[0]) / 2;
  });
  const Matrix errors = deviations.cwiseInverse().asDiagonal() * (fitted - wanted).rightCols(3).cwiseAbs();
  CentileErrors result{errors.mean(), errors.maxCoeff()};
  if (!drawn) return result;
  constexpr Index most_rows = 2000;
  const Index shown = std::min(data.size(), most_rows);
  result.curves.resize(times, 7);
  result.curves << fitted, wanted.rightCols(3);
  result.rows.resize(shown, 2);
  result.rows << data.t.head(shown), data.x.topRows(shown);
  return result;
}

}  // namespace

std::uint64_t Replicate::seed() const {
  return stable_hash(fmt::format("{} {} {} {}", scenario, dim, n, number), study_seed);
}

std::uint64_t Replicate::fit_seed() const { return stable_hash("fit", seed()); }

SimulatedData::SimulatedData(Replicate replicate, const Scenario& scenario)
    : replicate_(std::move(replicate)),
      scenario_(scenario.observed(replicate_.times)),
      rows_(simulate(scenario_, replicate_.dim, replicate_.n, replicate_.seed())) {}

RunResult SimulatedData::run(const Method& method, const Settings& settings, Metrics metrics) {
  const FitRequest request{
      .settings = settings, .seed = replicate_.fit_seed(), .shared = thread_count() == 1 ? &shared_ : nullptr};
  const bool is_oracle = method.name == oracle_name && method.source == oracle_method().source;
  const double start = shared_.seconds();  // The processor's, because other runs share the machine.
  const Model model = is_oracle ? fit_oracle(scenario_, rows_) : fit(method, rows_, request);
  const double seconds = shared_.seconds() - start;

  std::vector<Scores> scores;
  std::string no_density;
  for (Index i = 0; i < scored_among(scenario_.times); ++i) {
    const double t = scored_time(i, scenario_.times);
    if (i == count(scorers_)) {
      truths_.push_back(scenario_.truth(t, replicate_.dim));
      scorers_.emplace_back(*truths_.back(), replicate_.seed() + i);
    }
    scores.push_back(scorers_[i](*model.at(t), &no_density));
  }
  RunResult result = RunResult::of(model.report(), seconds, scores, no_density);
  if (scenario_.design) {
    for (ScoredTime& time : result.times)
      time.observed = (rows_.t.array() - time.t).abs().minCoeff() <= scored_time(1) / 2;
    result.centiles = centile_errors(model, scenario_, rows_, replicate_.is_drawn());
  } else if (replicate_.is_drawn() && no_density.empty()) {
    result.densities = density_curves(model, scenario_);
  }
  result.further = scores_of_draws(model, result, metrics);
  if (scenario_.paths && no_density.empty())
    result.further["path_divergence"] = path_divergence(model, scenario_, replicate_.seed());
  return result;
}

NamedScores SimulatedData::scores_of_draws(const Model& model, const RunResult& result, Metrics& metrics) const {
  const Index n = replicate_.dim == 1 ? scoring::draws : scoring::matched_draws;
  std::map<std::string, std::vector<double>> distances;
  for (Index i = 0; i < count(result.times); ++i) {
    const ScoredTime& time = result.times[i];
    const DistributionPtr fitted = model.at(time.t);
    Rng for_fit(replicate_.seed(), "fitted draws", i);
    Rng for_truth(replicate_.seed(), "true draws", i);
    const Matrix draws = fitted->sample(n, for_fit).cwiseMax(-1e100).cwiseMin(1e100);
    const Matrix truth = truths_[i]->sample(n, for_truth);
    const std::string where = time.observed ? "" : "midpoint_";
    distances[where + "wasserstein"].push_back(matching_distance(draws, truth));
    distances[where + "energy_distance"].push_back(unbiased_energy_distance(draws, truth));
    if (time.observed && !metrics.empty())
      metrics.add(time.t, fitted->sample(scoring::draws, for_fit), truths_[i]->sample(scoring::draws, for_truth));
  }
  NamedScores found = metrics.means();
  for (const auto& [name, values] : distances) found[name] = std::max(estimate_mean(values).mean, 0.0);
  std::erase_if(found, [](const auto& score) { return !std::isfinite(score.second); });
  return found;
}

RunResult run_replicate(const Method& method, const Settings& settings, const Replicate& replicate) {
  return SimulatedData(replicate, find_scenario(replicate.scenario)).run(method, settings);
}

RunResult run_holdout(const Method& method, const Settings& settings, const Holdout& holdout, Metrics metrics) {
  const HeldOutScores scores = score_holdout(method, settings, holdout, processor_seconds,
                                             [&](const Model& model) { metrics.add(model, holdout); });
  return {.fit_seconds = scores.seconds, .report = scores.report, .held_out = scores, .further = metrics.means()};
}

Frame score_table(const RunResult& result) {
  if (result.held_out) {
    Frame table(holdout_scores);
    table.row(scores_named(result.summary(), holdout_scores));
    return table;
  }
  Frame table(score_names);
  for (const ScoredTime& time : result.times) table.row(score_row(time));
  return table;
}

}  // namespace driftmix
