#pragma once

#include "harness/sweep/job.hpp"
#include "harness/sweep/store.hpp"

// Two ways to get runs done. Both store each result as it comes, and return early on an `Interrupt`.
namespace driftmix {

/// On this machine, `thread_count()` runs at a time.
void execute_locally(const Study& study, const std::vector<Run>& runs, const Store& store);

/// On the Dask scheduler at `address`, or on a new local cluster for "local". Workers run `worker_command`.
void execute_on_dask(const Study& study, const std::vector<Run>& runs, const Store& store, const std::string& address,
                     const std::string& worker_command);

}  // namespace driftmix
