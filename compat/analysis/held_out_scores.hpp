#pragma once

#include "analysis/exercises.hpp"
#include "analysis/scoring/held_out_scores.hpp"

namespace driftmix {

[[nodiscard]] inline HeldOutScores score_exercise(const Method& method, const Settings& settings,
                                                  const Exercise& exercise, const std::function<double()>& seconds) {
  return score_holdout(method, settings, exercise, seconds);
}

}  // namespace driftmix
