#pragma once

#include <optional>

#include "core/data/frame.hpp"
#include "driftmix/estimator.hpp"
#include "harness/gpu/runtime/device.hpp"
#include "simulation/scenario.hpp"

namespace driftmix::gpu {

/// A method to fit and score.
struct Entry {
  std::string method;
  Settings settings;
  Index number = 0;  ///< The caller's name for this run.
};

/// One data set of a study, with its runs.
struct Task {
  std::string scenario;
  Index dim;
  Index n;
  std::uint64_t data_seed;
  std::uint64_t fit_seed;
  std::vector<Entry> entries;
  double seconds = HUGE_VAL;  ///< A run whose blocks take longer is left to the CPU, which judges it by the same limit.
};

struct Outcome {
  FitReport report;
  double seconds;  ///< The fit's share of the device's time.
  std::vector<Scores> scores;
  std::string device;
};

/// Whether the device lists this method, and each of these options with its value, as supported.
[[nodiscard]] bool supports_settings(const std::string& method, const Settings& settings);
/// Whether the device has a path for the scenario and the size, and for each method with its options.
[[nodiscard]] bool supports(const Task& task);

/// Where devices get their work. Both functions are called from many threads at once.
struct TaskSource {
  Index size;                                 ///< How many tasks there may be.
  std::function<std::optional<Task>()> next;  ///< A supported one, or nothing once there are no more.
  /// Takes an entry's number and outcome. That is empty where the device met something that only the CPU handles, such
  /// as an empty cluster or a number too large for single precision.
  std::function<void(Index, const std::optional<Outcome>&)> finished;
};

/// Returns each kernel's time on each device. Throws DeviceError if a device fails, once the others have finished.
Frame run_all(const std::vector<Device*>& devices, const TaskSource& source);

}  // namespace driftmix::gpu
