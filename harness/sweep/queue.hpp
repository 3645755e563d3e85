#pragma once

#include <atomic>
#include <span>

#include "harness/study/plan.hpp"

namespace driftmix {

/// The runs of a sweep, by data set, and who has each. The states are in memory that forked processes share, so the
/// cores and a device draw from the same queue.
class RunQueue {
 public:
  enum class State : std::uint8_t {
    for_cores,  ///< A device has no path for it, or has handed it back.
    for_any,
    on_device,
    on_core,
    stored
  };
  using States = std::initializer_list<State>;

  /// One taker's way through the data sets.
  struct Cursor {
    bool backwards = false;
    Index passed = 0;
  };

  /// `runs` are in the order of `Plan::schedule`. Those that are `portable` start as `for_any`.
  RunQueue(const std::vector<Run>& runs, const std::function<bool(const Run&)>& portable);
  ~RunQueue();
  RunQueue(const RunQueue&) = delete;
  RunQueue& operator=(const RunQueue&) = delete;

  /// The runs in one of the states `from`, of the next data set that has any. They are then in the state `to`. It gives
  /// none at the end.
  [[nodiscard]] Indices take(Cursor& cursor, States from, State to);
  void hand_back(Index run);
  /// Two takers may finish the same run. It counts once.
  void mark_stored(Index run, bool succeeded);

  [[nodiscard]] State state(Index run) const { return states_[run]; }
  /// How many data sets have a run in this state.
  [[nodiscard]] Index data_sets(State wanted) const;
  [[nodiscard]] Index succeeded() const { return counts_->succeeded; }
  [[nodiscard]] Index failed() const { return counts_->failed; }
  [[nodiscard]] bool is_finished() const { return succeeded() + failed() == count(states_); }

  /// Once it has passed its check, the cores leave its runs until they have no others.
  void mark_device_ready() { counts_->device_ready = true; }
  [[nodiscard]] bool is_device_ready() const { return counts_->device_ready; }

 private:
  struct Counts {
    std::atomic<Index> succeeded;
    std::atomic<Index> failed;
    std::atomic<bool> device_ready;
  };

  Indices bounds_;  // Of the data sets.
  Counts* counts_ = nullptr;
  std::span<std::atomic<State>> states_;
};

}  // namespace driftmix
