#include "core/base/parallel.hpp"

#include <sched.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

#include <utility>

namespace driftmix {
namespace {

std::atomic<int> thread_limit{0};
thread_local const std::atomic<bool>* cancel_flag = nullptr;
// A loop inside a loop of a few tasks is shared out too, as those tasks seldom take equally long.
constexpr Index most_tasks_to_share = 2;  // For each thread.
thread_local Index tasks_around = 0;

class Nesting {
 public:
  explicit Nesting(Index tasks) : outer_(std::exchange(tasks_around, tasks)) {}
  ~Nesting() { tasks_around = outer_; }
  Nesting(const Nesting&) = delete;
  Nesting& operator=(const Nesting&) = delete;

 private:
  Index outer_;
};

int available_cores() {
  cpu_set_t cores;
  return sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

}  // namespace

void set_threads(int threads) { thread_limit = threads; }

int thread_count() {
  static const int cores = available_cores();
  return thread_limit > 0 ? thread_limit.load() : cores;
}

void parallel_for(Index tasks, const std::function<void(Index)>& body) {
  // One thread never touches TBB, which keeps the forked runs of a sweep safe.
  if (tasks <= 1 || thread_count() == 1 || tasks_around > most_tasks_to_share * thread_count()) {
    for (Index i = 0; i < tasks; ++i) {
      throw_if_cancelled();
      body(i);
    }
    return;
  }
  const std::atomic<bool>* flag = cancel_flag;
  const Index outer = tasks_around;
  const auto share_out = [&] {
    tbb::parallel_for(Index{0}, tasks, [&](Index i) {
      const CancelScope scope(flag);
      const Nesting nesting(tasks);
      throw_if_cancelled();
      body(i);
    });
  };
  // While it waits, a thread must not start on the outer loop's next task, which could hold it for long.
  if (outer > 0) return tbb::this_task_arena::isolate(share_out);
  thread_local tbb::task_arena arena;
  const int threads = std::min(thread_count(), tbb::info::default_concurrency());
  if (arena.is_active() && arena.max_concurrency() != threads) arena.terminate();
  arena.initialize(threads);
  arena.execute(share_out);
}

CancelScope::CancelScope(const std::atomic<bool>* flag) : outer_(cancel_flag) { cancel_flag = flag; }
CancelScope::~CancelScope() { cancel_flag = outer_; }

void throw_if_cancelled() {
  if (cancel_flag != nullptr && *cancel_flag) throw Cancelled();
}

}  // namespace driftmix
