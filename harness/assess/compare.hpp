#pragma once

#include "harness/study/study.hpp"

namespace driftmix {

struct ComparisonTables {
  std::string ranking;      ///< One row per method, the best held-out log density first.
  std::string calibration;  ///< Per method, the share of held-out rows under each nominal level.
  std::string left_out;     ///< Per method, the Wasserstein distance at each time that was left out.
  Index failed = 0;
};

/// Scores methods where no truth is known, all on the same folds and the same left-out times; docs/fitting.md has the
/// method. A method that fails gets a row with its reason. `request.settings` is not used.
[[nodiscard]] ComparisonTables compare(const std::vector<Entrant>& entrants, const Series& data,
                                       const FitRequest& request);

}  // namespace driftmix
