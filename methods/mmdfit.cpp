#include "methods/mmd/step_one.hpp"

namespace driftmix {
namespace {

Fit fit_mmd(const Problem& problem, const Options& options) {
  const StepOne step = fit_step_one(problem, options, false);
  return {step.fitted, step.search.report()};
}

Fit reweigh_mmd(const Problem& problem, const Options& options, const std::vector<GaussianGroup>& components) {
  return {reweigh(components, problem.all, options), {options.all(), "closed form"}};
}

const Registration registration{
    {.name = "mmdfit",
     .summary = "Step 1 of the paper: shared Gaussians fitted by MMD, with weights at each time.",
     .options = mmd_options(),
     .fit = fit_mmd,
     .load = SharedComponents::load,
     .reweigh = reweigh_mmd}};

}  // namespace
}  // namespace driftmix
