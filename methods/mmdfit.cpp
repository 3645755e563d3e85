#include "methods/mmd/shared_components.hpp"

namespace driftmix {
namespace {

Fit fit_mmd(const Problem& problem, const Options& options) {
  const StepOne step = fit_step_one(problem, options);
  return {step.fitted, step.search.report()};
}

const Registration registration{
    {.name = "mmdfit",
     .summary = "Step 1 of the paper: shared Gaussians fitted by MMD, with weights at each time.",
     .options = mmd_options(),
     .fit = fit_mmd,
     .load = SharedComponents::load}};

}  // namespace
}  // namespace driftmix
