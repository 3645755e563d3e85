#pragma once

#include "harness/sweep/queue.hpp"
#include "harness/sweep/store.hpp"

namespace driftmix {

/// Whether a study has metrics, or a method that only draws. A device gives no scores of draws, so it takes no part.
[[nodiscard]] bool needs_draws(const Study& study);

/// Says whether a device has a path for a run of `study`, which must outlive it.
[[nodiscard]] std::function<bool(const Run&)> device_paths(const Study& study);

/// Checks the devices, and then has those that pass do the runs in `queue` that are for any, and stores their results.
/// It calls `on_progress` after each run, from any thread. Returns the kernels' times, or throws gpu::DeviceError.
Frame serve_devices(bool emulated, const Study& study, const std::vector<Run>& runs, RunQueue& queue,
                    const Store& store, const std::function<void()>& on_progress);

}  // namespace driftmix
