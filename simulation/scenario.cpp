#include "simulation/scenario.hpp"

#include "core/base/error.hpp"
#include "core/base/registry.hpp"
#include "driftmix/estimator.hpp"

namespace driftmix {
namespace {

Registry<Scenario>& scenarios() {
  static Registry<Scenario> registry("scenario");
  return registry;
}

}  // namespace

Scenario Scenario::with(const Settings& settings) const {
  const Options chosen(options, settings);
  Scenario other = *this;
  if (configure) configure(other, chosen);
  return other;
}

Scenario Scenario::observed(Index new_times) const {
  if (new_times == 0) return *this;
  if (design) throw InputError("scenario '{}' has times of its own, so it takes no number of them", name);
  check_range("times", new_times, 2, most_times);
  Scenario other = *this;
  other.times = new_times;
  return other;
}

Index Scenario::usual_times() { return observed_times; }

ScenarioRegistration::ScenarioRegistration(Scenario scenario, const char* source) {
  scenario.source = source;
  scenarios().add(scenario.with({}));
}

std::vector<std::string> scenario_names() { return scenarios().names(); }
const Scenario& find_scenario(const std::string& name) { return scenarios().find(name); }

void check_size(const Scenario& scenario, Index dim, Index n) {
  constexpr Index max_values = 200000000;
  if (scenario.design && (dim != 1 || n < 2))
    throw InputError("scenario '{}' takes one dimension and at least 2 subjects, not {} and {}", scenario.name, dim, n);
  if (dim < scenario.min_dim || dim > max_dim) {
    throw InputError("scenario '{}' takes a dimension from {} to {}, not {}", scenario.name, scenario.min_dim, max_dim,
                     dim);
  }
  const Index most = max_values / scenario.times / dim;
  if (scenario.paths && scenario.times * dim > longest_path)
    throw InputError("a path may have at most {} values over all its times, not {}", longest_path,
                     scenario.times * dim);
  if (n < 1 || n > most)
    throw InputError("the rows per time must be from 1 to {} in {} dimension(s), not {}", most, dim, n);
}

Series simulate(const Scenario& scenario, Index dim, Index n, std::uint64_t seed) {
  check_size(scenario, dim, n);
  if (scenario.design) {
    Rng rng(seed, "design");
    return scenario.design(n, rng);
  }
  if (scenario.paths) {
    Rng rng(seed, "paths");
    return rows_of_paths(scenario.paths(scenario.times, dim)->sample(n, rng), scenario.times);
  }
  Series data(Vector(scenario.times * n), Matrix(scenario.times * n, dim));
  for (Index i = 0; i < scenario.times; ++i) {
    const double t = observed_time(i, scenario.times);
    const DistributionPtr truth = scenario.truth(t, dim);
    Rng rng = snapshot_stream(seed, i);
    data.t.segment(i * n, n).setConstant(t);
    data.x.middleRows(i * n, n) = scenario.observe ? scenario.observe(*truth, n, rng) : truth->sample(n, rng);
  }
  return data;
}

Series rows_of_paths(const Matrix& paths, Index times) {
  const Index n = paths.rows();
  const Index dim = paths.cols() / times;
  Series rows(Vector(times * n), Matrix(times * n, dim));
  for (Index i = 0; i < times; ++i) {
    rows.t.segment(i * n, n).setConstant(observed_time(i, times));
    rows.x.middleRows(i * n, n) = paths.middleCols(i * dim, dim);
    for (Index path = 0; path < n; ++path) rows.subject.push_back(path);
  }
  return rows;
}

GaussianGroup isotropic(double weight, double mean, double variance, Index dim) {
  return gaussian(weight, Vector::Constant(dim, mean), variance * Matrix::Identity(dim, dim));
}

}  // namespace driftmix
