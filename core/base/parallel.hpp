#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <stdexcept>

#include "driftmix/base.hpp"

namespace driftmix {

/// Runs `body(0)` to `body(tasks - 1)`. Results stay the same at any thread count as long as each task writes to its
/// own slot and the number of tasks depends on the data alone.
void parallel_for(Index tasks, const std::function<void(Index)>& body);

/// Hands each `compute(i)` to `take(i, result)` in order, with few results in memory at once. Only `compute` runs in
/// parallel.
template <class Compute, class Take>
void parallel_in_order(Index tasks, const Compute& compute, const Take& take) {
  const Index batch = 8 * Index{thread_count()};
  for (Index first = 0; first < tasks; first += batch) {
    std::vector<std::optional<decltype(compute(first))>> results(std::min(batch, tasks - first));
    parallel_for(count(results), [&](Index i) { results[i] = compute(first + i); });
    for (Index i = 0; i < count(results); ++i) take(first + i, *results[i]);
  }
}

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
