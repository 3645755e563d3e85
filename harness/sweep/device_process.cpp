#include "harness/sweep/device_process.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "harness/sweep/device_check.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"

namespace driftmix {
namespace {

gpu::Devices open_devices(const std::string& kind) {
  if (kind == "cuda") return gpu::cuda_devices();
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

/// Kills this process unless it is called again within `seconds`, and the time that a driver may take to start.
void watch(double seconds) { alarm(static_cast<unsigned>(std::min(seconds, 1e6)) + 120); }

void compute(const std::vector<gpu::Device*>& devices, const Study& study, std::vector<Run> runs, const Store& store) {
  std::erase_if(runs, [&](const Run& run) { return !has_device_path(study, run); });
  std::vector<gpu::Task> tasks;
  tasks.reserve(runs.size());
  for (const Run& run : runs) tasks.push_back(device_task(study.entrant(run.label), run.replicate));
  Progress progress("runs on the device", count(runs));
  gpu::run_all(devices, tasks, [&](Index place, const std::optional<gpu::Outcome>& outcome) {
    watch(study.limits.seconds);
    progress.advance();
    if (!outcome) return;
    RunResult result = RunResult::of(outcome->report, outcome->seconds, outcome->scores);
    result.device = outcome->device;
    result.device_code = device_fingerprint();
    store.save(runs[place].key, result.save());
  });
}

}  // namespace

bool has_device_path(const Study& study, const Run& run) {
  const std::string& scenario = run.replicate.scenario;
  if (run.real || study.scenario_scripts.contains(scenario) || find_scenario(scenario).design) return false;
  return !run.replicate.is_drawn() && gpu::supports(device_task(study.entrant(run.label), run.replicate));
}

DeviceProcess::DeviceProcess(const std::string& kind, const Study& study, const std::vector<Run>& runs,
                             const Store& store) {
  std::array<int, 2> ends{};
  const pid_t sweep = getpid();
  pid_ = pipe2(ends.data(), O_CLOEXEC) == 0 ? fork() : -1;
  if (pid_ < 0) throw std::system_error(errno, std::generic_category(), "cannot start the device's process");
  if (pid_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != sweep) _exit(0);
    Interrupt::unwatch();
    set_threads(1);
    watch(study.limits.seconds);
    try {
      const gpu::Devices devices = open_devices(kind);
      const std::vector<gpu::Device*> passed = trusted(devices);
      dprintf(ends[1], "\n");
      compute(passed, study, runs, store);
      dprintf(ends[1], "\n");
    } catch (const std::exception& error) {
      dprintf(ends[1], "%s\n", error.what());
    }
    _exit(0);
  }
  close(ends[1]);
  reports_ = ends[0];
  if (const std::string problem = read_report(); !problem.empty()) {
    stop();
    throw gpu::DeviceError(problem);
  }
}

DeviceProcess::~DeviceProcess() { stop(); }

std::string DeviceProcess::finish() {
  std::string problem = read_report();
  stop();
  return problem;
}

std::string DeviceProcess::read_report() {
  std::string line;
  for (pollfd waiting{reports_, POLLIN, 0}; !Interrupt::requested();) {
    char next = 0;
    if (poll(&waiting, 1, 100) <= 0) continue;
    if (read(reports_, &next, 1) != 1) return Interrupt::requested() ? "" : "its process crashed or ran out of time";
    if (next == '\n') return line;
    line += next;
  }
  return "";
}

void DeviceProcess::stop() {
  if (reports_ < 0) return;
  close(std::exchange(reports_, -1));
  // The CPU's executor may have reaped it already, and then its number may be another process's.
  if (waitpid(pid_, nullptr, WNOHANG) != 0) return;
  kill(pid_, SIGKILL);
  waitpid(pid_, nullptr, 0);
}

}  // namespace driftmix
