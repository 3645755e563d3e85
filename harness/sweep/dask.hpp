#pragma once

#include "harness/sweep/store.hpp"

namespace driftmix {

struct Cluster {
  std::string address;         ///< Of a Dask scheduler, or "local" for a new cluster on this machine.
  std::string worker_command;  ///< The driftmix command on its workers, if it is not this one.

  /// Has the workers answer `jobs` objects, each with a `key`, by the driftmix command `task`. Passes on each result as
  /// it comes, and returns whether all did.
  [[nodiscard]] bool run(const std::string& task, Index jobs, const std::function<Json(Index)>& job,
                         const std::function<void(Index, const Json&)>& receive) const;
};

/// Stores each result as it comes, and returns early on an `Interrupt`.
void execute_on_dask(const Study& study, const std::vector<Run>& runs, const Store& store, const Cluster& cluster);

}  // namespace driftmix
