#include "harness/benchmarks/speed/workloads.hpp"

#include <ctime>

#include "core/data/snapshots.hpp"
#include "core/math/statistics.hpp"
#include "driftmix/model.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

/// The least processor time of a few runs.
double best_seconds(const std::function<void()>& work) {
  constexpr int runs = 7;
  double best = INFINITY;
  for (int run = 0; run < runs; ++run) {
    const std::clock_t start = std::clock();
    work();
    best = std::min(best, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return best;
}

/// From rows to a model. The answer is the model's mean log density on those rows.
Json time_fit(const Series& rows, const std::string& method, const Settings& settings) {
  std::optional<Model> model;
  const double seconds = best_seconds([&] { model = fit(find_method(method), rows, {.settings = settings}); });
  return {{"seconds", seconds}, {"answer", model->logpdf(rows.t, rows.x).mean()}, {"settings", settings}};
}

/// A KDE per time with Scott's bandwidth, evaluated at that time's rows.
Json time_kde(const Snapshots& data) {
  double total = 0;
  const double seconds = best_seconds([&] {
    total = 0;
    for (Index i = 0; i < data.size(); ++i) {
      const auto n = static_cast<double>(data.length(i));
      const Matrix kernel = weighted_covariance(data.x(i), data.w(i)) * n / (n - 1) *
                            std::pow(n, -2 / static_cast<double>(data.dim() + 4));
      total += GaussianMixture({{data.w(i) / n, data.x(i), kernel}}).logpdf(data.x(i)).mean();
    }
  });
  return {{"seconds", seconds}, {"answer", total / static_cast<double>(data.size())}};
}

}  // namespace

Json time_workloads(Index dim, Index n) {
  const Snapshots data = group_automatically(simulate(find_scenario("paper"), dim, n, 1));
  const Settings mmd{{"components", "10"}, {"bandwidth", "0.3"}, {"covariance", "full"},
                     {"ridge", "0.001"},   {"steps", "400"},     {"patience", "0"}};
  Settings node = mmd;
  node["decay"] = "1e-07";
  const Settings flow{{"layers", dim == 1 ? "1" : "3"}, {"hidden", "32"}, {"steps", "400"}, {"patience", "0"}};
  Json result{{"x", save_matrix(data.rows.x)},
              {"times", save_vector(data.times)},
              {"mmdfit", time_fit(data.rows, "mmdfit", mmd)},
              {"node", time_fit(data.rows, "node", node)},
              {"maf", time_fit(data.rows, "maf", flow)},
              {"kde", time_kde(data)}};
  if (dim == 1) result["gamlss"] = time_fit(data.rows, "gamlss", {});
  return result;
}

}  // namespace driftmix
