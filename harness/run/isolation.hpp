#pragma once

#include <functional>

#include "core/io/json.hpp"
#include "driftmix/study.hpp"

namespace driftmix {

/// The outcome of a task that has taken too long.
[[nodiscard]] Json timed_out(const Limits& limits);

/// Runs `work(0)` to `work(tasks - 1)` in a child process on one thread, each within the limits, and leaves no
/// descendant alive. After a failure, a new child goes on with the next. `finished` gets each task's object with
/// `status` "ok", or else a `status` of "failed", "crashed", "timeout" or "memory" and a `reason`. It returns early on
/// an `Interrupt`. The calling process must have no other threads or children: it adopts and ends every orphan.
void run_isolated(Index tasks, const std::function<Json(Index)>& work, const Limits& limits,
                  const std::function<void(Index, Json)>& finished);

}  // namespace driftmix
