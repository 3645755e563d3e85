#pragma once

#include "harness/script/loaded_code.hpp"
#include "harness/study/plan.hpp"

namespace driftmix {

/// One run with all that it needs, its scripts included, so that it can travel to a machine that shares no files.
struct Job {
  Entrant entrant;
  Run run;
  Limits limits;
  std::optional<Holdout> exercise{};  ///< For real data, with the `content` of its data set.
  std::string content{};
  Entrant scenario{};  ///< For a simulation.
  std::vector<Entrant> metrics{};

  [[nodiscard]] static Job of(const Study& study, const Run& run);
  [[nodiscard]] Json save() const;
  /// It asks this machine for the versions of the packages.
  [[nodiscard]] static Job load(const Json& saved);
  /// The key that this build gives it.
  [[nodiscard]] std::string key() const;
};

/// Those of a run's method, scenario and metrics that are scripts, in the order of its result's `loaded`.
[[nodiscard]] std::vector<const Entrant*> scripts_of(const Study& study, const Run& run);

/// Does jobs in turn, in `Isolation`. Neighbours on the same replicate of a built-in scenario simulate it once.
class JobRunner {
 public:
  /// `find` gives the job for a ticket, here and in the child process.
  explicit JobRunner(std::function<Job(const Json& ticket)> find);

  /// The result as it is stored, and in `records` those that it is the first to name. It gives nothing on an
  /// `Interrupt`. A job fails if this build's code is not what its key was made from.
  [[nodiscard]] std::optional<Json> run(const Json& ticket);

 private:
  [[nodiscard]] RunResult run_here(Job job);

  std::function<Job(const Json&)> find_;
  Isolation isolation_;
  std::map<std::string, LoadedCode> loaded_;  // By the code of each script.
  std::optional<SimulatedData> data_;         // These two are the child's.
  Json data_name_;
};

}  // namespace driftmix
