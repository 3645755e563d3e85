#include "harness/sweep/devices.hpp"

#include <mutex>

#include "harness/script/script_method.hpp"
#include "harness/sweep/device_check.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {
namespace {

gpu::Devices open_devices(bool emulated) {
  if (!emulated) return gpu::cuda_devices();
  gpu::Devices devices;
  // Barriers between CPU threads are slow, so only the unit tests use wider blocks.
  for (const Index number : {0, 1}) devices.push_back(gpu::emulated_device(1, number));
  return devices;
}

/// The devices that pass their check. Throws the last failure if none does.
std::vector<gpu::Device*> trusted(const gpu::Devices& devices) {
  std::vector<gpu::Device*> passed;
  for (const auto& device : devices) {
    try {
      check_device(*device);
      passed.push_back(device.get());
      fmt::print(stderr, "{} agrees with the CPU\n", device->name());
    } catch (const gpu::DeviceError& error) {
      if (passed.empty() && device == devices.back()) throw;
      fmt::print(stderr, "leaving out {}\n", error.what());
    }
  }
  return passed;
}

}  // namespace

bool needs_draws(const Study& study) {
  const auto only_draws = [](const Entrant& own) { return !ScriptTraits::declared_in(own.script_text).has_density; };
  return !study.metrics.empty() || std::ranges::any_of(study.entrants, only_draws);
}

std::function<bool(const Run&)> device_paths(const Study& study) {
  using Key = std::tuple<std::string, std::string, Index, Index>;
  return [&study, has_none = needs_draws(study), known = std::map<Key, bool>()](const Run& run) mutable {
    const Replicate& at = run.replicate;
    if (has_none || run.real || at.is_drawn() || at.times != observed_times) return false;
    const auto [answer, is_new] = known.try_emplace({run.label, at.scenario, at.dim, at.n});
    if (!is_new) return answer->second;
    const Entrant& entrant = study.entrant(run.label);
    const Entrant& scenario = study.scenario(at.scenario);
    const bool is_plain = scenario.method == at.scenario && scenario.settings.empty() && entrant.search.empty();
    return answer->second = is_plain && gpu::supports(device_task(at, {{entrant.method, entrant.settings}}));
  };
}

Frame serve_devices(bool emulated, const Study& study, const std::vector<Run>& runs, RunQueue& queue,
                    const Store& store, const std::function<void()>& on_progress) {
  using State = RunQueue::State;
  const gpu::Devices devices = open_devices(emulated);
  const std::vector<gpu::Device*> passed = trusted(devices);
  queue.mark_device_ready();
  std::mutex taking;
  RunQueue::Cursor cursor;
  const auto next = [&]() -> std::optional<gpu::Task> {
    const std::lock_guard lock(taking);
    std::vector<gpu::Entry> entries;
    for (const Index run : queue.take(cursor, {State::for_any}, State::on_device)) {
      const Entrant& entrant = study.entrant(runs[run].label);
      entries.push_back({entrant.method, entrant.settings, run});
    }
    if (entries.empty()) return std::nullopt;
    gpu::Task task = device_task(runs[entries[0].number].replicate, entries);
    task.seconds = study.limits.seconds;
    return task;
  };
  const auto finished = [&](Index run, const std::optional<gpu::Outcome>& outcome) {
    if (!outcome) {
      queue.hand_back(run);
    } else if (queue.state(run) != State::stored) {
      RunResult result = RunResult::of(outcome->report, outcome->seconds, outcome->scores);
      result.device = outcome->device;
      result.device_code = device_fingerprint();
      store.save(runs[run].key, result.save());
      queue.mark_stored(run, true);
    }
    on_progress();
  };
  return gpu::run_all(passed, {queue.data_sets(State::for_any), next, finished});
}

}  // namespace driftmix
