#pragma once

#include <variant>

#include "gpu/kernels/cluster.hpp"
#include "gpu/kernels/flow_fit.hpp"
#include "gpu/kernels/flow_score.hpp"
#include "gpu/kernels/kde_fit.hpp"
#include "gpu/kernels/median_distance.hpp"
#include "gpu/kernels/mmd_fit.hpp"
#include "gpu/kernels/ode_fit.hpp"
#include "gpu/kernels/score.hpp"
#include "gpu/kernels/simulate.hpp"
#include "gpu/kernels/standardise.hpp"

namespace driftmix::gpu {

/// A kernel's number is its place here. Quick ones come first, and win a tie for the next launch.
using Kernels = std::variant<Simulate, Standardise, MedianDistance, Whiten, FlowMixtures, Cluster, Score, KdeFit,
                             FlowScore, OdeFit, MmdFit, FlowFit>;

}  // namespace driftmix::gpu
