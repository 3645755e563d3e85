#include "benchmarks/speed/workloads.hpp"

#include "core/math/distances.hpp"
#include "core/math/statistics.hpp"
#include "core/model/model.hpp"
#include "methods/flow/training.hpp"
#include "methods/mmd/alternation.hpp"
#include "methods/node/training.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

constexpr int timed_steps = 20;

/// The least processor time of fifteen runs.
double best_seconds(const std::function<void()>& work) {
  double best = INFINITY;
  for (int run = 0; run < 15; ++run) {
    const std::clock_t start = std::clock();
    work();
    best = std::min(best, static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC);
  }
  return best;
}

/// Adam steps on ten full components, at the weights of the first QPs.
Json time_mmd(const Snapshots& data, const MmdAlternation& fit, const Vector& widths) {
  const Matrix floors = Matrix::Zero(data.dim(), fit.components().size());
  Vector start;
  double loss = 0;
  const double seconds = best_seconds([&] {
    ComponentParameters parameters(fit.components(), CovarianceShape::full, floors);
    start = parameters.values();
    Adam<double> adam(start.size());
    Discrepancy discrepancy(data.dim());
    Components slopes = parameters.components().zeros();
    Vector gradient;
    for (int step = 0; step < timed_steps; ++step) {
      slopes.set_zero();
      loss = 0;
      for (Index i = 0; i < data.size(); ++i)
        loss += discrepancy.accumulate(parameters.components(), fit.weights().col(i), {data.x(i), data.w(i), widths[i]},
                                       1, slopes);
      parameters.pull_back(slopes, gradient);
      adam.step(parameters.values(), gradient, 0.01);
      parameters.unpack();
    }
  });
  return {{"seconds", seconds}, {"answer", loss}, {"start", save_vector(start)}, {"widths", save_vector(widths)}};
}

/// Adam steps on a network of 64 units, through 20 RK4 steps.
Json time_ode(const CurveTargets& targets) {
  WeightNetwork network(targets.weights.rows(), 64);
  const Vector start = 0.1 * Rng(1).normal_matrix(network.parameter_count(), 1);
  CurveLoss objective(network, targets, {.decay = 0});
  double loss = 0;
  const double seconds = best_seconds([&] {
    network.parameters = start;
    Adam<double> adam(start.size());
    Vector gradient;
    for (int step = 0; step < timed_steps; ++step) {
      loss = objective(gradient);
      adam.step(network.parameters, gradient, 0.01);
    }
  });
  return {{"seconds", seconds}, {"answer", loss}, {"start", save_vector(start)}};
}

/// 300 Adam steps on batches of 64 rows. The answer is the mean log density of the whitened rows.
Json time_flow(const Series& rows) {
  const Vector floor = Vector::Constant(rows.dim(), 1e-6);
  const FlowShape shape{rows.dim(), 3, 32, 1};
  Rng rng(1);
  const Flow start(shape, shape.initial(rng), Whitening::of(rows, floor));
  Floats trained;
  const double seconds = best_seconds([&] {
    FlowTrainer trainer(start, rows, floor, 1);
    trainer.advance(300, 0.005);
    trained = trainer.average();
  });
  const FloatMatrix z = start.whitening.apply(rows.t, rows.x);
  return {{"seconds", seconds},
          {"answer", flow_log_density(shape, trained, rows.t, z).mean()},
          {"whitened", save_matrix(z.cast<double>())}};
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

Json time_gamlss(const Series& rows) {
  std::optional<Model> model;
  const double seconds = best_seconds([&] { model = fit(find_method("gamlss"), rows); });
  return {{"seconds", seconds}, {"answer", model->logpdf(rows.t, rows.x).mean()}};
}

}  // namespace

Json time_workloads(Index dim, Index n) {
  const Snapshots data = group_automatically(simulate(find_scenario("paper"), dim, n, 1));
  const Vector widths = median_distances(data);
  const Vector floor = Vector::Constant(dim, 1e-6);
  Rng rng(1);
  const MmdAlternation first(data, widths,
                             components_of_clusters(data.rows, k_means(data.rows.x, data.rows.w, 10, rng), floor),
                             {.ridge = Vector::Constant(1, 0.01), .variance_floor = floor});
  Json result{{"x", save_matrix(data.rows.x)},
              {"times", save_vector(data.times)},
              {"weights", save_matrix(first.weights().transpose())},
              {"steps", timed_steps},
              {"mmd", time_mmd(data, first, widths)},
              {"ode", time_ode({data.times, first.weights(), Vector::Ones(data.size())})},
              {"flow", time_flow(data.rows)},
              {"kde", time_kde(data)}};
  if (dim == 1) result["gamlss"] = time_gamlss(data.rows);
  return result;
}

}  // namespace driftmix
