#pragma once

#include <sys/types.h>

#include "harness/sweep/job.hpp"
#include "harness/sweep/store.hpp"

namespace driftmix {

[[nodiscard]] bool has_device_path(const Study& study, const Run& run);

/// Computes on the devices those of `runs` that have a path there, and stores their results. It is a process of its
/// own, because CUDA does not survive a fork and because a driver may crash or hang.
class DeviceProcess {
 public:
  /// `kind` is "cuda" or "emulated". Returns once the devices have passed their check, and throws gpu::DeviceError if
  /// none has.
  DeviceProcess(const std::string& kind, const Study& study, const std::vector<Run>& runs, const Store& store);
  ~DeviceProcess();
  DeviceProcess(const DeviceProcess&) = delete;
  DeviceProcess& operator=(const DeviceProcess&) = delete;

  /// Waits for the end or an `Interrupt`. Returns why the devices stopped early, or nothing.
  [[nodiscard]] std::string finish();

 private:
  /// The process reports at the end of each stage: an empty line, or what went wrong.
  std::string read_report();
  void stop();

  pid_t pid_ = -1;
  int reports_ = -1;
};

}  // namespace driftmix
