#pragma once

#include "core/model/model.hpp"
#include "harness/run/run_result.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {

/// One data set of a study.
struct Replicate {
  std::string scenario;
  Index dim = 1;
  Index n = 1;
  Index number = 1;  ///< From one.
  std::uint64_t study_seed = 1;

  /// Depends on nothing else, so every method sees the same rows, in whatever order or place it runs.
  [[nodiscard]] std::uint64_t seed() const;
  [[nodiscard]] std::uint64_t fit_seed() const;
  /// Whether its result also holds the fitted densities, for a figure.
  [[nodiscard]] bool is_drawn() const { return number == 1 && dim == 1; }
};

/// Simulates, fits and scores. Throws if the fit fails or scores NaN.
[[nodiscard]] RunResult run_replicate(const Method& method, const Settings& settings, const Replicate& replicate);
/// Fits and scores real data.
[[nodiscard]] RunResult run_exercise(const Method& method, const Settings& settings, const Exercise& exercise);
/// A row for each scored time, or one for an exercise.
[[nodiscard]] Frame score_table(const RunResult& result);

/// `run_replicate` and `RunResult::of` in the stored form. They serve programs written for earlier releases.
[[nodiscard]] Json measure(const Method& method, const Settings& settings, const Replicate& replicate);
[[nodiscard]] Json record(const FitReport& report, double seconds, const std::vector<Scores>& scores);

}  // namespace driftmix
