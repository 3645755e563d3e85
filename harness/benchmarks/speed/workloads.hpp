#pragma once

#include "core/io/json.hpp"

namespace driftmix {

/// Times fixed amounts of work on the `paper` scenario. The result holds each workload's inputs, seconds and answer,
/// so that benchmarks/peers/speed.py can repeat it with other libraries.
[[nodiscard]] Json time_workloads(Index dim, Index n);

}  // namespace driftmix
