#pragma once

#include <optional>

#include "core/model/method.hpp"
#include "gpu/runtime/device.hpp"
#include "simulation/scenario.hpp"

namespace driftmix::gpu {

/// One run of a study: simulate, fit and score.
struct Task {
  std::string scenario;
  Index dim;
  Index n;
  std::uint64_t data_seed;
  std::uint64_t fit_seed;
  std::string method;
  Settings settings;
};

struct Outcome {
  FitReport report;
  double seconds;  ///< The fit's share of the device's time.
  std::vector<Scores> scores;
  std::string device;
};

/// Whether the device lists this method, and each of these options with its value, as supported.
[[nodiscard]] bool supports_settings(const std::string& method, const Settings& settings);
/// Whether the device has a path for this method, its options, the scenario and the size.
[[nodiscard]] bool supports(const Task& task);

/// The order in which `width` workers take the tasks. A launch lasts as long as its slowest block, so like runs go
/// together. They are sorted only within waves of a few batches, so that all cells of a study still advance.
[[nodiscard]] Indices batch_order(const std::vector<Task>& tasks, Index width);

/// Shares supported `tasks` among `devices`. `finished` gets each task's place and outcome, on the caller's
/// thread. The outcome is empty where the device met something that only the CPU handles, such as an empty cluster or a
/// number too large for single precision. Throws DeviceError if a device fails, once the others have finished.
void run_all(const std::vector<Device*>& devices, const std::vector<Task>& tasks,
             const std::function<void(Index, const std::optional<Outcome>&)>& finished);

}  // namespace driftmix::gpu
