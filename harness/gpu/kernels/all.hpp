#pragma once

#include <variant>

#include "harness/gpu/kernels/cluster.hpp"
#include "harness/gpu/kernels/draw.hpp"
#include "harness/gpu/kernels/flow_fit.hpp"
#include "harness/gpu/kernels/flow_score.hpp"
#include "harness/gpu/kernels/kde_fit.hpp"
#include "harness/gpu/kernels/median_distance.hpp"
#include "harness/gpu/kernels/mmd_fit.hpp"
#include "harness/gpu/kernels/ode_fit.hpp"
#include "harness/gpu/kernels/score.hpp"
#include "harness/gpu/kernels/standardise.hpp"

namespace driftmix::gpu {

/// A kernel's number is its place here. Each dimension that is compiled costs seconds, so a fit takes the next larger
/// `MmdFit`, and a flow of another dimension takes `FlowFit<0>`.
using Kernels = std::variant<Simulate, Standardise, DrawTruth, MedianDistance, Whiten, FlowMixtures, Cluster, Score,
                             KdeFit, FlowScore, OdeFit, MmdFit<1, false>, MmdFit<4, false>, MmdFit<4, true>,
                             MmdFit<10, false>, MmdFit<10, true>, MmdFit<most_dims, false>, MmdFit<most_dims, true>,
                             FlowFit<0>, FlowFit<1>, FlowFit<10>>;
inline constexpr std::size_t kernel_count = std::variant_size_v<Kernels>;

}  // namespace driftmix::gpu
