#include "analysis/uncertainty/bootstrap.hpp"
#include "analysis/uncertainty/conformal.hpp"
#include "core/base/parallel.hpp"
#include "core/io/csv_writer.hpp"
#include "core/math/statistics.hpp"
#include "harness/benchmarks/validate/validate.hpp"
#include "simulation/scenario.hpp"

namespace driftmix::validate {
namespace {

struct CoverageCase {
  std::string scenario;
  std::string method;
  Settings settings{};
  Index block_rows = 1;
};

double share_covered(const Band& band, const Vector& truth) {
  return (band.lower.array() <= truth.array() && truth.array() <= band.upper.array()).cast<double>().mean();
}

/// The coverage of densities, quantiles, weights and the region, on one data set of 100 rows per time.
Vector cover_once(const CoverageCase& test, std::uint64_t seed) {
  constexpr double level = 0.9;
  const Scenario& scenario = find_scenario(test.scenario);
  const Method& method = find_method(test.method);
  const Series data = simulate(scenario, 1, 100, seed);
  const Bootstrap bootstrap(method, data, {.settings = test.settings, .seed = seed},
                            {.replicates = 39, .block_rows = test.block_rows});
  const Vector p = to_vector({0.1, 0.3, 0.5, 0.7, 0.9});
  Vector covered = Vector::Zero(4);
  for (const double t : {0.1, 0.3, 0.5, 0.7, 0.9}) {
    const DistributionPtr truth = scenario.truth(t, 1);
    const Vector x = truth->quantile(p);
    covered[0] +=
        share_covered(bootstrap.band([&](const Model& model) { return model.at(t)->pdf(x); }, level), truth->pdf(x)) /
        5;
    covered[1] +=
        share_covered(bootstrap.band([&](const Model& model) { return model.at(t)->quantile(p); }, level), x) / 5;
    // Weights have a truth only where the model has the true components.
    covered[2] += test.settings.contains("components")
                      ? share_covered(bootstrap.weights(t, level), as_mixture(*truth)->weights()) / 5
                      : NAN;
  }
  const Series fresh = simulate(scenario, 1, 200, ~seed);
  covered[3] =
      ConformalRegion(method, data, {.settings = test.settings, .seed = seed}, level).contains(fresh.t, fresh.x).mean();
  return covered;
}

/// The bands are judged at observed times, where the field of `drift` plays no part, so none is trained.
Settings settings_for(const std::string& method) {
  if (method != "drift") return {};
  return {{"steps", "0"}, {"members", "1"}, {"noise", "no"}, {"growth", "no"},
          {"time", "no"}, {"trust", "1"},   {"pace", "1"}};
}

}  // namespace

std::string coverage(Index most_replicates) {
  std::vector<CoverageCase> cases;
  for (const std::string& method : method_names()) cases.push_back({"paper", method, settings_for(method)});
  for (const char* method : {"mmdfit", "node", "moving"}) cases.push_back({"fixed", method, {{"components", "3"}}});
  for (const Index block_rows : {1, 25}) cases.push_back({"serial", "kde", {}, block_rows});
  CsvWriter table("scenario", "method", "block_rows", "replicates", "density", "density_se", "quantile", "quantile_se",
                  "weights", "weights_se", "conformal", "conformal_se");
  for (const CoverageCase& test : cases) {
    const bool slow = test.method == "auto" || test.method == "nsf";
    const Index replicates = slow ? std::max<Index>(most_replicates / 7, 2) : most_replicates;
    Matrix covered(replicates, 4);
    parallel_for(replicates, [&](Index r) { covered.row(r) = cover_once(test, r + 1); });
    std::vector<double> cells;
    for (Index j = 0; j < 4; ++j) {
      const Estimate share = estimate_mean({&covered(0, j), static_cast<std::size_t>(replicates)});
      cells.insert(cells.end(), {share.mean, share.error});
    }
    table.row(test.scenario, test.method, test.block_rows, replicates, cells);
    fmt::print(stderr, "coverage: {} on {}\n", test.method, test.scenario);
  }
  return table.text();
}

}  // namespace driftmix::validate
