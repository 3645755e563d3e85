#include "harness/sweep/work.hpp"

#include <sys/prctl.h>

#include <iostream>
#include <mutex>

#include "core/base/parallel.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {
namespace {

/// As many running commands as there are threads that ask at once.
class Workers {
 public:
  Workers() = default;
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers() {
    for (const auto& worker : idle_) worker->wait();
  }

  RunResult run(const Job& job) {
    std::unique_ptr<Subprocess> worker = take();
    worker->write_line(dump_json(job.save()));
    const std::optional<std::string> answer = worker->read_line();
    if (!answer) {
      worker->signal(SIGTERM);
      worker->wait();
      throw_if_cancelled();
      throw std::runtime_error("the run was interrupted");
    }
    const std::scoped_lock lock(mutex_);
    idle_.push_back(std::move(worker));
    return RunResult::load(parse_json(*answer));
  }

 private:
  std::unique_ptr<Subprocess> take() {
    const std::scoped_lock lock(mutex_);
    if (idle_.empty()) return std::make_unique<Subprocess>(std::vector<std::string>{executable(), "work"});
    std::unique_ptr<Subprocess> worker = std::move(idle_.back());
    idle_.pop_back();
    return worker;
  }

  std::mutex mutex_;
  std::vector<std::unique_ptr<Subprocess>> idle_;
};

}  // namespace

void serve_jobs() {
  Interrupt::watch();
  prctl(PR_SET_PDEATHSIG, SIGTERM);
  std::signal(SIGPIPE, SIG_IGN);
  JobRunner runner(Job::load);
  for (std::string line; std::getline(std::cin, line) && !Interrupt::requested();) {
    const std::optional<Json> result = runner.run(parse_json(line));
    if (!result) return;
    std::cout << dump_json(*result) << '\n' << std::flush;
  }
}

Contender isolated_contender(const Entrant& entrant, const Limits& limits) {
  Contender contender = entrant.contender();
  if (entrant.script.empty()) return contender;
  contender.score_elsewhere = [entrant, limits, workers = std::make_shared<Workers>()](const Holdout& holdout) {
    Job job{entrant, {entrant.label, {"", holdout.train.dim()}, "", true}, limits, holdout};
    job.run.key = job.key();
    const RunResult result = workers->run(job);
    if (!result.held_out) throw std::runtime_error(result.reason);
    HeldOutScores scores = *result.held_out;
    scores.seconds = result.fit_seconds;
    return scores;
  };
  return contender;
}

}  // namespace driftmix
