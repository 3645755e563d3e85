#pragma once

#include "core/model/tuning.hpp"
#include "gpu/runs/data_set.hpp"

namespace driftmix::gpu {

/// Shared components, with weights for each observed time.
struct StepOne {
  Tuned search;
  Mixture<Real> trained;  ///< On the training rows.
  Mixture<Real> fitted;
};

[[nodiscard]] StepOne fit_step_one(Worker& worker, const DataSet& data, const Options& options);

}  // namespace driftmix::gpu
