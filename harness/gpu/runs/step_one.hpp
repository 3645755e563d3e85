#pragma once

#include "core/estimation/tuning.hpp"
#include "harness/gpu/runs/data_set.hpp"

namespace driftmix::gpu {

/// Shared components, with weights for each observed time.
struct StepOne {
  Tuned search;
  Mixture<Real> trained;  ///< On the training rows, if the caller `needs_trial`.
  Mixture<Real> fitted;
};

[[nodiscard]] StepOne fit_step_one(Worker& worker, const DataSet& data, const Options& options, bool needs_trial);

}  // namespace driftmix::gpu
