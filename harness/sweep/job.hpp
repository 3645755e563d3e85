#pragma once

#include "harness/study/plan.hpp"

namespace driftmix {

/// One run with all that it needs, its script included, so that it can travel to a machine that shares no files.
struct Job {
  Entrant entrant;
  Run run;
  Limits limits;
  std::optional<Holdout> exercise{};  ///< For real data, with the `content` of its data set.
  std::string content{};
  std::optional<Entrant> scenario_script{};

  [[nodiscard]] static Job of(const Study& study, const Run& run);
  [[nodiscard]] Json save() const;
  [[nodiscard]] static Job load(const Json& saved);
};

/// Does `jobs` in turn, as `run_isolated` does. They are one, or runs on the same replicate of a built-in scenario,
/// which is then simulated once. A job fails if this build's code is not what its key was made from.
void execute_jobs(const std::vector<Job>& jobs, const std::function<void(Index, const Json&)>& finished);

/// Whether a stored result stands. Failures are tried again, except those that ran into a limit that is no higher now.
/// So are results from a device whose code has changed.
[[nodiscard]] bool is_settled(const RunResult& result, const Limits& limits);

}  // namespace driftmix
