#pragma once

#include "gpu/runs/run.hpp"
#include "harness/study/study.hpp"

namespace driftmix {

[[nodiscard]] gpu::Task device_task(const Entrant& entrant, const Replicate& replicate);

/// The largest difference between the scores of two results, relative to one plus their size; L2 is taken relative to
/// its size alone. It is infinite if either holds NaN.
[[nodiscard]] double score_gap(const RunResult& a, const RunResult& b);

/// Runs a small batch through every kernel, and throws DeviceError unless the scores are the CPU's to 1%.
void check_device(gpu::Device& device);

}  // namespace driftmix
