#pragma once

#include "driftmix/process.hpp"
#include "methods/drift/bridge.hpp"
#include "methods/drift/kernels.hpp"

namespace driftmix::drift {

/// The most points that a model keeps of each snapshot.
[[nodiscard]] Index most_kept_rows(Index snapshots, Index dim);

/// Snapshots, and the field that carries them from each to the next and on from the last.
struct Population {
  Field field;
  std::vector<Snapshot> snapshots;
  std::vector<Indices> clusters;  ///< Of each snapshot's rows.
  KernelSmoothing smoothing;
  Vector trusts;  ///< For each gap, the share of the field's moves that is followed.
  double pace;    ///< The share of the field's speed at which a forecast goes on.
};

[[nodiscard]] ProcessPtr drift_process(Population population);
[[nodiscard]] ProcessPtr load_drift_process(const Json& saved, Index dim);

}  // namespace driftmix::drift
