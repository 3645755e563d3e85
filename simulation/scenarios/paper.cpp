// The paper's scenario, and variations on how it moves or is observed.
#include <algorithm>

#include "core/math/statistics.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

/// The means stand still from the time `halt` on.
void set_truth(Scenario& scenario, const Options& options, double halt = 1) {
  scenario.truth = [halt, speed = options.real("speed"), variance = options.real("variance")](double t, Index dim) {
    const double travelled = speed * std::min(t, halt);
    const auto component = [&](double mean) { return isotropic(1. / 3, mean, variance * (1 + t), dim); };
    return make_mixture({component(-2 + 20 * travelled), component(16 * travelled), component(5 + 6 * travelled)});
  };
}

Matrix contaminated(double share, const Distribution& truth, Index n, Rng& rng) {
  Matrix x = truth.sample(n, rng);
  for (Index i = 0; i < n; ++i) {
    if (rng.uniform() >= share) continue;
    for (Index j = 0; j < x.cols(); ++j) x(i, j) = -40 + 100 * rng.uniform();
  }
  return x;
}

/// A Markov chain over the components with autoregressive noise, so that each row alone still follows the truth.
Matrix dependent(double memory, const Distribution& truth, Index n, Rng& rng) {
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

const OptionSpec speed{"speed", "Of the means, as a multiple of the paper's", OptionSpec::real, "1", 0, 1000};
const OptionSpec variance{"variance", "Of each component at the start", OptionSpec::real, "1", 1e-6, 1e6};

const ScenarioRegistration crossing{
    {.name = "paper",
     .summary = "Three equal components on straight paths that cross at t = 0.5.",
     .options = {speed, variance},
     .configure = [](Scenario& own, const Options& options) { set_truth(own, options); }}};

const ScenarioRegistration merged{
    {.name = "merged",
     .summary = "As paper, but the means stay together after they meet.",
     .options = {speed, variance},
     .configure = [](Scenario& own, const Options& options) { set_truth(own, options, 0.5); }}};

const ScenarioRegistration outliers{
    {.name = "outliers",
     .summary = "As paper, with 5% of the rows replaced by uniform noise.",
     .options = {speed, variance, {"share", "Of the rows that are noise", OptionSpec::real, "0.05", 0, 1}},
     .configure = [](Scenario& own, const Options& options) {
       set_truth(own, options);
       own.observe = std::bind_front(contaminated, options.real("share"));
     }}};

const ScenarioRegistration serial{
    {.name = "serial",
     .summary = "As paper, with autocorrelation 0.8 along each snapshot's rows.",
     .options = {speed, variance, {"correlation", "From one row to the next", OptionSpec::real, "0.8", 0, 0.999}},
     .configure = [](Scenario& own, const Options& options) {
       set_truth(own, options);
       own.observe = std::bind_front(dependent, options.real("correlation"));
     }}};

}  // namespace
}  // namespace driftmix
