#pragma once

#include <functional>
#include <optional>

#include "core/io/json.hpp"

namespace driftmix {

struct Limits {
  double seconds = 600;     ///< On the wall clock.
  double megabytes = 2048;  ///< Resident, summed over the run's processes.
};

/// Runs `work` in a child process on one thread, and leaves no descendant of it alive. Returns its object with `status`
/// "ok", or else a `status` of "failed", "crashed", "timeout" or "memory" and a `reason`; or nothing on an `Interrupt`.
/// The calling process must have no other threads or children: it adopts and ends every orphan.
[[nodiscard]] std::optional<Json> run_isolated(const std::function<Json()>& work, const Limits& limits);

}  // namespace driftmix
