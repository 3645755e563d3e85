#pragma once

// Adds the names of version 0.1 to the header of the same path.
#include "../../../harness/run/measure.hpp"

namespace driftmix {

[[nodiscard]] inline RunResult run_exercise(const Method& method, const Settings& settings, const Exercise& exercise) {
  return run_holdout(method, settings, exercise);
}

[[nodiscard]] inline Json measure(const Method& method, const Settings& settings, const Replicate& replicate) {
  return run_replicate(method, settings, replicate).save();
}

[[nodiscard]] inline Json record(const FitReport& report, double seconds, const std::vector<Scores>& scores) {
  return RunResult::of(report, seconds, scores).save();
}

}  // namespace driftmix
