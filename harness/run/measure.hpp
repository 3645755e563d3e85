#pragma once

#include "core/estimation/shared_work.hpp"
#include "harness/run/run_result.hpp"
#include "simulation/scenario.hpp"
#include "simulation/scores.hpp"

namespace driftmix {

/// One data set of a study.
struct Replicate {
  std::string scenario;
  Index dim = 1;
  Index n = 1;
  Index number = 1;  ///< From one.
  std::uint64_t study_seed = 1;
  Index times = 0;  ///< As in its `Cell`.

  /// Depends on nothing else, so every method sees the same rows, in whatever order or place it runs.
  [[nodiscard]] std::uint64_t seed() const;
  [[nodiscard]] std::uint64_t fit_seed() const;
  /// Whether its result also holds the fitted densities, for a figure.
  [[nodiscard]] bool is_drawn() const { return number == 1 && dim == 1; }
  [[nodiscard]] bool operator==(const Replicate&) const = default;
};

/// A replicate's rows, and all else that its runs have in common.
class SimulatedData {
 public:
  SimulatedData(Replicate replicate, const Scenario& scenario);
  /// Fits and scores. Throws if the fit fails or scores NaN.
  [[nodiscard]] RunResult run(const Method& method, const Settings& settings, Metrics metrics = {});

 private:
  [[nodiscard]] NamedScores scores_of_draws(const Model& model, const RunResult& result, Metrics& metrics) const;

  Replicate replicate_;
  Scenario scenario_;
  Series rows_;
  SharedWork shared_;
  std::vector<DistributionPtr> truths_;  // These two have an entry for each time that has been scored.
  std::vector<Scorer> scorers_;
};

/// One run alone, in a scenario that is built in.
[[nodiscard]] RunResult run_replicate(const Method& method, const Settings& settings, const Replicate& replicate);
/// Fits and scores real data.
[[nodiscard]] RunResult run_holdout(const Method& method, const Settings& settings, const Holdout& holdout,
                                    Metrics metrics = {});
/// A row for each scored time, or one for a holdout.
[[nodiscard]] Frame score_table(const RunResult& result);

}  // namespace driftmix
