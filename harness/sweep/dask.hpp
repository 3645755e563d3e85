#pragma once

#include "harness/sweep/store.hpp"

namespace driftmix {

/// Does `runs` on the Dask scheduler at `address`, or on a new local cluster for "local". Workers run `worker_command`.
/// It stores each result as it comes, and returns early on an `Interrupt`.
void execute_on_dask(const Study& study, const std::vector<Run>& runs, const Store& store, const std::string& address,
                     const std::string& worker_command);

}  // namespace driftmix
