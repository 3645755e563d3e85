#pragma once

#include "harness/sweep/sweep.hpp"

namespace driftmix {

/// Does `runs` on this machine: `thread_count()` data sets at a time on its cores, and others on the device that
/// `options` names. It stores each result as it comes, and returns early on an `Interrupt`.
void execute_locally(const Study& study, const std::vector<Run>& runs, const Store& store, const SweepOptions& options);

}  // namespace driftmix
