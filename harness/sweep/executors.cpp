#include "harness/sweep/executors.hpp"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <set>

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/model/shared_work.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {
namespace {

enum Exit { succeeded = 0, recorded_failure = 10, not_stored = 11, interrupted = 12 };

/// Watches over one run. It is in a process group of its own, so it outlives a killed sweep long enough to clean up.
[[noreturn]] void supervise(const Job& job, const Store& store, pid_t sweep) {
  setpgid(0, 0);
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  std::signal(SIGTTOU, SIG_IGN);
  try {
    const std::optional<Json> result = getppid() == sweep ? job.execute() : std::nullopt;
    if (!result) _exit(interrupted);
    store.save(job.run.key, *result);
    _exit(result->at("status") == "ok" ? succeeded : recorded_failure);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    _exit(not_stored);
  }
}

/// Whether another entrant takes the same first step with the same settings.
bool has_work_to_share(const Study& study, const Entrant& entrant) {
  const auto first_step = [](const Entrant& of) { return of.script.empty() ? of.resolve().first.first_step : ""; };
  const std::string own = first_step(entrant);
  return !own.empty() && std::ranges::any_of(study.entrants, [&](const Entrant& other) {
    return other.method != entrant.method && other.settings == entrant.settings && first_step(other) == own;
  });
}

}  // namespace

void execute_locally(const Study& study, const std::vector<Run>& runs, const Store& store) {
  Progress progress("runs", count(runs));
  const pid_t sweep = getpid();
  const std::filesystem::path shared = store.empty_scratch();
  std::set<pid_t> running;
  bool broken = false;
  for (auto next = runs.begin(); !running.empty() || (next != runs.end() && !broken && !Interrupt::requested());) {
    if (broken || Interrupt::requested()) {
      for (const pid_t supervisor : running) kill(supervisor, SIGTERM);
    } else if (next != runs.end() && count(running) < thread_count()) {
      const pid_t supervisor = fork();
      if (supervisor == 0 && has_work_to_share(study, study.entrant(next->label))) share_work_in(shared);
      if (supervisor == 0) supervise(Job::of(study, *next), store, sweep);
      broken = supervisor < 0;
      if (!broken) running.insert(supervisor);
      ++next;
      continue;
    }
    int status = 0;
    if (running.erase(wait(&status)) == 0) continue;
    const int code = WIFEXITED(status) ? WEXITSTATUS(status) : interrupted;
    if (code == succeeded || code == recorded_failure) progress.advance(code == succeeded);
    broken = broken || code == not_stored;
  }
  store.remove_scratch();
  if (broken)
    throw std::runtime_error("a run could not be started or stored; mend the cause, and the same command resumes");
}

void execute_on_dask(const Study& study, const std::vector<Run>& runs, const Store& store, const std::string& address,
                     const std::string& worker_command) {
  Progress progress("runs", count(runs));
  Subprocess client({python(), "-B", resources() / "harness" / "sweep" / "dask_client.py", address,
                     std::to_string(thread_count()), worker_command, executable()});
  std::set<std::string> wanted;
  for (const Run& run : runs) {
    wanted.insert(run.key);
    client.write_line(dump_json(Job::of(study, run).save()));
  }
  client.write_line("");
  while (const auto line = client.read_line()) {
    const Json answer = parse_json(*line);
    if (wanted.erase(answer.at("key")) == 0) continue;
    store.save(answer.at("key"), answer.at("result"));
    progress.advance(answer.at("result").at("status") == "ok");
  }
  if (client.wait() != 0 && !Interrupt::requested())
    throw std::runtime_error(
        fmt::format("the cluster failed, and {} runs are pending; the same command resumes", wanted.size()));
}

}  // namespace driftmix
