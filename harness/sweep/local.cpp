#include "harness/sweep/local.hpp"

#include <unistd.h>

#include <list>
#include <mutex>

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "harness/gpu/runtime/device.hpp"
#include "harness/sweep/devices.hpp"
#include "harness/sweep/job.hpp"
#include "harness/system/child.hpp"
#include "harness/system/interrupt.hpp"

namespace driftmix {
namespace {

class LocalSweep {
 public:
  LocalSweep(const Study& study, const std::vector<Run>& runs, const Store& store, const SweepOptions& options)
      : study_(study),
        runs_(runs),
        store_(store),
        options_(options),
        queue_(runs, options.device == "cpu" ? [](const Run&) { return false; } : device_paths(study)) {}

  void run() {
    if (options_.in_process) {
      run_device_here();
    } else if (options_.device != "cpu") {
      start_device();
    }
    while (!Interrupt::requested()) {
      note_endings();
      show_progress();
      if (queue_.is_finished() && !awaits_device()) break;
      start_cores();
      if (cores_.empty() && !device_) break;
      await_any();
    }
  }

 private:
  using State = RunQueue::State;

  [[nodiscard]] bool is_emulated() const { return options_.device.ends_with("emulated"); }
  /// Whether the cores also take the runs that the device could.
  [[nodiscard]] bool cores_help() const { return options_.device.starts_with("auto"); }
  /// A device that was asked for must pass its check. Any other has a moment to say why it cannot be used.
  [[nodiscard]] bool awaits_device() const {
    constexpr double moment = 0.1;
    return device_ && !queue_.is_device_ready() && (!cores_help() || clock_.seconds() < moment);
  }

  Frame run_device(const std::function<void()>& on_progress) {
    return serve_devices(is_emulated(), study_, runs_, queue_, store_, on_progress);
  }

  /// In a process of its own, because a driver may crash or hang.
  void start_device() {
    device_.emplace([&] {
      Interrupt::unwatch();
      if (Interrupt::requested()) return;
      if (!is_emulated()) gpu::require_unused_driver();
      set_threads(1);
      constexpr unsigned seconds_to_start = 120;
      const auto die_if_stuck = [&] {
        alarm(static_cast<unsigned>(std::min(study_.limits.seconds, 1e6)) + seconds_to_start);
      };
      die_if_stuck();
      run_device(die_if_stuck);
    });
  }

  void run_device_here() {
    const int threads = thread_count();
    set_threads(1);  // The check must leave no threads behind, as the cores' processes are forks.
    std::string problem;
    std::mutex showing;
    try {
      const Frame times = run_device([&] {
        if (Interrupt::requested()) throw Cancelled();
        const std::lock_guard lock(showing);
        show_progress();
      });
      if (!options_.kernel_times.empty()) write_file(options_.kernel_times, to_csv(times));
    } catch (const gpu::DeviceError& error) {
      problem = error.what();
    } catch (const Cancelled&) {
      // The runs that are left stay pending.
    }
    set_threads(threads);
    if (!problem.empty() && !options_.kernel_times.empty())
      throw gpu::DeviceError(fmt::format("{}: {}", option_name("kernel_times"), problem));
    note_device_ending(problem);
  }

  void note_device_ending(const std::string& problem) const {
    if (problem.empty()) return;
    const bool midway = queue_.is_device_ready();
    const std::string reason = (midway ? "the device has failed, as " : "") + problem;
    if (!cores_help())
      throw gpu::DeviceError(fmt::format("{}: {}{}", option_name("device", options_.device), reason,
                                         midway ? "; the same command resumes" : ""));
    fmt::print(stderr, "using the CPU: {}\n", reason);
  }

  void note_endings() {
    if (device_ && device_->ending() && !Interrupt::requested()) {
      note_device_ending(*device_->ending());
      device_.reset();
    }
    cores_.remove_if([](Child& core) {
      const std::optional<std::string>& ending = core.ending();
      if (ending && !ending->empty() && !Interrupt::requested())
        throw std::runtime_error(fmt::format(
            "a run could not be done or stored: {}; mend the cause, and the same command resumes", *ending));
      return ending.has_value();
    });
  }

  /// First come the runs that only a core can do, then those that the device has not reached. Last come those that it
  /// holds, so that no core is idle while a slow device finishes: the first to end stores its result.
  Indices take_for_core() {
    const bool device_works = device_ && queue_.is_device_ready();
    Indices taken = cores_help() && !device_works
                        ? queue_.take(own_, {State::for_cores, State::for_any}, State::on_core)
                        : queue_.take(own_, {State::for_cores}, State::on_core);
    if (taken.empty() && cores_help()) taken = queue_.take(shared_, {State::for_any}, State::on_core);
    for (int round = 0; round < 2 && taken.empty(); ++round) {  // Runs may have been handed back behind the cursor.
      if (round > 0) rest_.passed = 0;
      taken = cores_help() ? queue_.take(rest_, {State::for_cores, State::on_device}, State::on_core)
                           : queue_.take(rest_, {State::for_cores}, State::on_core);
    }
    return taken;
  }

  void start_cores() {
    if (!cores_help() && awaits_device()) return;
    while (count(cores_) < thread_count()) {
      const Indices taken = take_for_core();
      if (taken.empty()) return;
      cores_.emplace_back([&] { supervise(taken); });
    }
  }

  /// Does the runs that are `taken`, and then further ones while there are any. It is in a process group of its own,
  /// so that it outlives a killed sweep long enough to clean up.
  void supervise(Indices taken) {
    setpgid(0, 0);
    std::signal(SIGTTOU, SIG_IGN);
    JobRunner runner([&](const Json& run) { return Job::of(study_, runs_[run.get<Index>()]); });
    for (; !taken.empty(); taken = take_for_core()) {
      for (const Index run : taken) {
        const std::optional<Json> result = runner.run(run);
        if (!result) return;
        if (queue_.state(run) == State::stored) continue;
        store_.save(runs_[run].key, *result);
        queue_.mark_stored(run, result->at("status") == "ok");
      }
    }
  }

  void await_any() const {
    constexpr int milliseconds = 20;  // The device says nothing of its progress, but for the queue.
    std::vector<const Child*> children;
    for (const Child& core : cores_) children.push_back(&core);
    if (device_) children.push_back(&*device_);
    Child::await_any(children, milliseconds);
  }

  void show_progress() {
    for (; shown_failed_ < queue_.failed(); ++shown_failed_) progress_.advance(false);
    for (; shown_succeeded_ < queue_.succeeded(); ++shown_succeeded_) progress_.advance();
  }

  const Study& study_;
  const std::vector<Run>& runs_;
  const Store& store_;
  const SweepOptions& options_;
  RunQueue queue_;
  RunQueue::Cursor own_;
  RunQueue::Cursor shared_;
  RunQueue::Cursor rest_{.backwards = true};
  Stopwatch clock_;
  Progress progress_{"runs", count(runs_)};
  Index shown_succeeded_ = 0;
  Index shown_failed_ = 0;
  std::optional<Child> device_;
  std::list<Child> cores_;
};

}  // namespace

void execute_locally(const Study& study, const std::vector<Run>& runs, const Store& store,
                     const SweepOptions& options) {
  LocalSweep(study, runs, store, options).run();
}

}  // namespace driftmix
