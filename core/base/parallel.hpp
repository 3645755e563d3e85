#pragma once

#include <atomic>
#include <functional>
#include <stdexcept>

#include "driftmix/base.hpp"

namespace driftmix {

/// Runs `body(0)` to `body(tasks - 1)`. Results stay the same at any thread count as long as each task writes to its
/// own slot and the number of tasks depends on the data alone.
void parallel_for(Index tasks, const std::function<void(Index)>& body);

struct Cancelled : std::runtime_error {
  Cancelled() : std::runtime_error("cancelled") {}
};

/// While it lives, parallel loops started from this thread throw `Cancelled` once `flag` is set.
class CancelScope {
 public:
  explicit CancelScope(const std::atomic<bool>* flag);
  ~CancelScope();
  CancelScope(const CancelScope&) = delete;
  CancelScope& operator=(const CancelScope&) = delete;

 private:
  const std::atomic<bool>* outer_;
};

/// For long loops that are not parallel.
void throw_if_cancelled();

}  // namespace driftmix
