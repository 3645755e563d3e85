#include "simulation/scenario.hpp"

#include "core/base/registry.hpp"
#include "driftmix/estimator.hpp"

namespace driftmix {
namespace {

Registry<Scenario>& scenarios() {
  static Registry<Scenario> registry("scenario");
  return registry;
}

}  // namespace

Index Scenario::stride() const { return (scored_times - 1) / (times - 1); }
Index Scenario::usual_times() { return observed_times; }

ScenarioRegistration::ScenarioRegistration(Scenario scenario, const char* source) {
  scenario.source = source;
  scenarios().add(std::move(scenario));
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
  const Index most = max_values / observed_times / dim;
  if (n < 1 || n > most)
    throw InputError("the rows per time must be from 1 to {} in {} dimension(s), not {}", most, dim, n);
}

Series simulate(const Scenario& scenario, Index dim, Index n, std::uint64_t seed) {
  check_size(scenario, dim, n);
  if (scenario.design) {
    Rng rng(seed, "design");
    return scenario.design(n, rng);
  }
  Series data(Vector(scenario.times * n), Matrix(scenario.times * n, dim));
  for (Index i = 0; i < scenario.times; ++i) {
    const double t = scored_time(i * scenario.stride());
    const DistributionPtr truth = scenario.truth(t, dim);
    Rng rng = snapshot_stream(seed, i);
    data.t.segment(i * n, n).setConstant(t);
    data.x.middleRows(i * n, n) = scenario.observe ? scenario.observe(*truth, n, rng) : truth->sample(n, rng);
  }
  return data;
}

GaussianGroup isotropic(double weight, double mean, double variance, Index dim) {
  return gaussian(weight, Vector::Constant(dim, mean), variance * Matrix::Identity(dim, dim));
}

}  // namespace driftmix
