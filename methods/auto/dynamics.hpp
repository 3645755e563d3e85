#pragma once

#include "methods/auto/members.hpp"

namespace driftmix {

/// `others`, with `drift` between the snapshots and after the last, if it comes nearer to left-out snapshots than the
/// member `rival` does, or as near while it also forecasts well. It is tried only on snapshots of several values: the
/// curves already carry a single one along.
[[nodiscard]] Fit with_evident_drift(const FitTask& task, const Members& members, Member rival, Fit others);

}  // namespace driftmix
