#pragma once

#include "harness/gpu/runs/run.hpp"
#include "harness/study/study.hpp"

namespace driftmix {

[[nodiscard]] gpu::Task device_task(const Replicate& replicate, std::vector<gpu::Entry> entries);

/// The outcomes of all entries of `tasks`, in order.
[[nodiscard]] std::vector<std::optional<gpu::Outcome>> device_outcomes(const std::vector<gpu::Device*>& devices,
                                                                       std::vector<gpu::Task> tasks);

/// The largest difference between the scores of two results, relative to one plus their size; L2 is taken relative to
/// its size alone. It is infinite if either holds NaN.
[[nodiscard]] double score_gap(const RunResult& a, const RunResult& b);

/// Runs a few small fits through every kernel, and throws DeviceError unless the scores are the CPU's to 1%.
void check_device(gpu::Device& device);

}  // namespace driftmix
