#include "core/base/parallel.hpp"

#include <sched.h>
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>

namespace driftmix {
namespace {

std::atomic<int> thread_limit{0};
thread_local const std::atomic<bool>* cancel_flag = nullptr;
thread_local bool inside_loop = false;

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
  const std::atomic<bool>* flag = cancel_flag;
  // One thread never touches TBB, which keeps the forked runs of a sweep safe.
  if (tasks <= 1 || inside_loop || thread_count() == 1) {
    for (Index i = 0; i < tasks; ++i) {
      throw_if_cancelled();
      body(i);
    }
    return;
  }
  struct Nesting {
    Nesting() { inside_loop = true; }
    ~Nesting() { inside_loop = false; }
  };
  thread_local tbb::task_arena arena;
  const int threads = std::min(thread_count(), tbb::info::default_concurrency());
  if (arena.is_active() && arena.max_concurrency() != threads) arena.terminate();
  arena.initialize(threads);
  arena.execute([&] {
    tbb::parallel_for(Index{0}, tasks, [&](Index i) {
      const CancelScope scope(flag);
      const Nesting nesting;
      throw_if_cancelled();
      body(i);
    });
  });
}

CancelScope::CancelScope(const std::atomic<bool>* flag) : outer_(cancel_flag) { cancel_flag = flag; }
CancelScope::~CancelScope() { cancel_flag = outer_; }

void throw_if_cancelled() {
  if (cancel_flag != nullptr && *cancel_flag) throw Cancelled();
}

}  // namespace driftmix
