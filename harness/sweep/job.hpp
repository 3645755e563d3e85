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

  /// The run's result, as `run_isolated` gives it. It fails if this build's code is not what the key was made from.
  [[nodiscard]] std::optional<Json> execute() const;
};

/// Whether a stored result stands. Failures are tried again, except those that ran into a limit that is no higher now.
/// So are results from a device whose code has changed.
[[nodiscard]] bool is_settled(const RunResult& result, const Limits& limits);

}  // namespace driftmix
