#include "harness/run/measure.hpp"

#include <ctime>

#include "core/base/strings.hpp"
#include "simulation/scores.hpp"

namespace driftmix {
namespace {

/// Rows of time, x, fitted density and true density.
Matrix density_curves(const Model& model, const Scenario& scenario) {
  constexpr Index points = 120;
  const std::vector<double> times{0, 0.3, 0.5, 0.75, 1};
  Matrix table(points * count(times), 4);
  for (Index i = 0; i < count(times); ++i) {
    const DistributionPtr truth = scenario.truth(times[i], 1);
    const Vector ends = truth->quantile(Eigen::Vector2d(0.005, 0.995));
    const Vector x = Vector::LinSpaced(points, 1.15 * ends[0] - 0.15 * ends[1], 1.15 * ends[1] - 0.15 * ends[0]);
    table.middleRows(i * points, points) << Vector::Constant(points, times[i]), x, model.at(times[i])->pdf(x),
        truth->pdf(x);
  }
  return table;
}

}  // namespace

std::uint64_t Replicate::seed() const {
  return stable_hash(fmt::format("{} {} {} {}", scenario, dim, n, number), study_seed);
}

std::uint64_t Replicate::fit_seed() const { return stable_hash("fit", seed()); }

Json record(const FitReport& report, double seconds, const std::vector<Scores>& scores) {
  Settings options = report.options;
  if (const auto own = options.extract("seconds")) seconds = to_number(own.mapped()).value_or(seconds);
  Matrix table(scored_times, count(score_names));
  for (Index i = 0; i < scored_times; ++i) {
    const Scores& at = scores[i];
    // A density of zero at a test point is a bad score, not a failure.
    table.row(i) << scored_time(i), i % 2 == 0 ? 1 : 0, at.l2, at.relative_l2, at.relative_l2_se, at.cdf_error,
        std::max(at.log_density, -1e30);
    if (!table.row(i).allFinite())
      throw std::runtime_error(fmt::format("the fit scores NaN or infinity at t = {}", scored_time(i)));
  }
  return {{"fit_seconds", seconds},
          {"options", options},
          {"stop", report.stop},
          {"candidates", report.candidates},
          {"scores", save_matrix(table.cwiseMin(1e30))}};
}

Json measure(const Method& method, const Settings& settings, const Replicate& replicate) {
  const Scenario& scenario = find_scenario(replicate.scenario);
  const Series data = simulate(scenario, replicate.dim, replicate.n, replicate.seed());
  // Processor time, because other runs share the machine. A script reports its own.
  const std::clock_t start = std::clock();
  const Model model = fit(method, data, {.settings = settings, .seed = replicate.fit_seed()});
  const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;

  std::vector<Scores> scores;
  for (Index i = 0; i < scored_times; ++i) {
    const double t = scored_time(i);
    scores.push_back(score(*model.at(t), *scenario.truth(t, replicate.dim), replicate.seed() + i));
  }
  Json result = record(model.report(), seconds, scores);
  if (replicate.is_drawn()) result["densities"] = save_matrix(density_curves(model, scenario).cwiseMin(1e30));
  return result;
}

}  // namespace driftmix
