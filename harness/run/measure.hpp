#pragma once

#include "core/model/model.hpp"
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

/// Simulates, fits and scores. The result has the keys `fit_seconds`, `options`, `stop`, `candidates` and `scores`, and
/// for the first replicate in one dimension `densities`. Throws if the fit fails or scores NaN.
[[nodiscard]] Json measure(const Method& method, const Settings& settings, const Replicate& replicate);

/// The result of a fit with these scores, one for each scored time. Throws if one is NaN.
[[nodiscard]] Json record(const FitReport& report, double seconds, const std::vector<Scores>& scores);

/// The columns of each row of `scores`.
inline const std::vector<std::string> score_names{"t",         "observed",   "l2", "relative_l2", "relative_l2_se",
                                                  "cdf_error", "log_density"};

}  // namespace driftmix
