#include "harness/sweep/queue.hpp"

#include <sys/mman.h>

namespace driftmix {

RunQueue::RunQueue(const std::vector<Run>& runs, const std::function<bool(const Run&)>& portable) {
  void* memory = mmap(nullptr, sizeof(Counts) + runs.size(), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  counts_ = new (memory) Counts();
  states_ = {reinterpret_cast<std::atomic<State>*>(counts_ + 1), runs.size()};
  for (Index i = 0; i < count(runs); ++i) {
    std::construct_at(&states_[i], portable(runs[i]) ? State::for_any : State::for_cores);
    if (i == 0 || runs[i].real || runs[i].replicate != runs[i - 1].replicate) bounds_.push_back(i);
  }
  bounds_.push_back(count(runs));
}

RunQueue::~RunQueue() { munmap(counts_, sizeof(Counts) + states_.size()); }

Indices RunQueue::take(Cursor& cursor, States from, State to) {
  const Index sets = count(bounds_) - 1;
  Indices taken;
  for (; taken.empty() && cursor.passed < sets; ++cursor.passed) {
    const Index set = cursor.backwards ? sets - 1 - cursor.passed : cursor.passed;
    for (Index run = bounds_[set]; run < bounds_[set + 1]; ++run) {
      const auto changes = [&](State expected) { return states_[run].compare_exchange_strong(expected, to); };
      if (std::ranges::any_of(from, changes)) taken.push_back(run);
    }
  }
  return taken;
}

void RunQueue::hand_back(Index run) {
  State expected = State::on_device;  // A core may have it already.
  states_[run].compare_exchange_strong(expected, State::for_cores);
}

void RunQueue::mark_stored(Index run, bool succeeded) {
  if (states_[run].exchange(State::stored) != State::stored) ++(succeeded ? counts_->succeeded : counts_->failed);
}

Index RunQueue::data_sets(State wanted) const {
  Index found = 0;
  for (Index set = 0; set + 1 < count(bounds_); ++set) {
    const auto own = states_.subspan(bounds_[set], bounds_[set + 1] - bounds_[set]);
    found += std::ranges::any_of(own, [&](const auto& state) { return state == wanted; }) ? 1 : 0;
  }
  return found;
}

}  // namespace driftmix
