// The paper's scenario, and variations on how it moves or is observed.
#include <algorithm>

#include "core/math/statistics.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

DistributionPtr three_paths(double travelled, double t, Index dim) {
  return make_mixture({isotropic(1. / 3, -2 + 20 * travelled, 1 + t, dim),
                       isotropic(1. / 3, 16 * travelled, 1 + t, dim),
                       isotropic(1. / 3, 5 + 6 * travelled, 1 + t, dim)});
}

DistributionPtr paper(double t, Index dim) { return three_paths(t, t, dim); }

Matrix contaminated(const Distribution& truth, Index n, Rng& rng) {
  Matrix x = truth.sample(n, rng);
  for (Index i = 0; i < n; ++i) {
    if (rng.uniform() >= 0.05) continue;
    for (Index j = 0; j < x.cols(); ++j) x(i, j) = -40 + 100 * rng.uniform();
  }
  return x;
}

/// A Markov chain over the components with autoregressive noise, so that each row alone still follows the truth.
Matrix dependent(const Distribution& truth, Index n, Rng& rng) {
  constexpr double memory = 0.8;
  const GaussianMixture& mixture = *as_mixture(truth);
  const Vector odds = running_sum(mixture.weights());
  Matrix x(n, truth.dim());
  Matrix noise = rng.normal_matrix(1, truth.dim());
  Index component = rng.pick(odds);
  for (Index i = 0; i < n; ++i) {
    const GaussianGroup& group = mixture.groups()[component];
    x.row(i) = group.means + std::sqrt(group.covariance(0, 0)) * noise;
    noise = memory * noise + std::sqrt(1 - memory * memory) * rng.normal_matrix(1, truth.dim());
    if (rng.uniform() > memory) component = rng.pick(odds);
  }
  return x;
}

const ScenarioRegistration crossing{
    {"paper", "Three equal components on straight paths that cross at t = 0.5.", paper}};
const ScenarioRegistration merged{{"merged", "As paper, but the means stay together after they meet.",
                                   [](double t, Index dim) { return three_paths(std::min(t, 0.5), t, dim); }}};
const ScenarioRegistration outliers{
    {"outliers", "As paper, with 5% of the rows replaced by uniform noise.", paper, contaminated}};
const ScenarioRegistration serial{
    {"serial", "As paper, with autocorrelation 0.8 along each snapshot's rows.", paper, dependent}};

}  // namespace
}  // namespace driftmix
