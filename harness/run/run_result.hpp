#pragma once

#include "analysis/scoring/held_out_scores.hpp"
#include "harness/run/isolation.hpp"
#include "harness/run/metrics.hpp"
#include "simulation/formulas.hpp"

namespace driftmix {

/// A fit's scores at one time.
struct ScoredTime {
  double t;
  bool observed;  ///< Whether the fit had rows at this time.
  Scores scores;
};

/// A fitted density beside the true one, at one point.
struct DensityPoint {
  double t;
  double x;
  double density;
  double truth;
};

/// How far the 3rd, 50th and 97th centiles are from the true ones, in the truth's local deviations.
struct CentileErrors {
  double mean = NAN;
  double worst = NAN;
  Matrix curves{};  ///< Of a replicate that is drawn: the time, the fit's three centiles and the true ones.
  Matrix rows{};    ///< Of such a replicate too: the time and the value.
};

/// What one run of a study gave.
struct RunResult {
  std::string status = "ok";  ///< Or one of the failures of `run_isolated`.
  std::string reason{};       ///< Why it failed.
  Limits limits{};            ///< Those under which it failed.

  double fit_seconds = 0;
  FitReport report{};
  std::vector<ScoredTime> times{};
  std::vector<DensityPoint> densities{};    ///< Only of a replicate that is drawn.
  std::string device{};                     ///< Empty for the CPU.
  std::string device_code{};                ///< The fingerprint of the device's code.
  std::optional<HeldOutScores> held_out{};  ///< In place of `times`, for real data.
  std::string no_density{};                 ///< Why the scores that need a density are NaN.
  CentileErrors centiles{};                 ///< Of a design.
  NamedScores further{};                    ///< The distances, `path_divergence` and the study's metrics.
  std::vector<std::string> loaded{};        ///< For each of its scripts, the name of the record of what that loaded.

  /// The result of a fit with these scores, one for each scored time. Throws if one is NaN, without `no_density` for a
  /// reason.
  [[nodiscard]] static RunResult of(FitReport report, double seconds, const std::vector<Scores>& scores,
                                    const std::string& no_density = "");
  /// From and to the form in which results are stored and cross between processes.
  [[nodiscard]] static RunResult load(const Json& saved);
  [[nodiscard]] Json save() const;

  [[nodiscard]] bool ok() const { return status == "ok"; }
  /// The mean over the observed times, or over the midpoints between them.
  [[nodiscard]] Scores mean_observed() const;
  [[nodiscard]] Scores mean_between() const;
  /// One number for each of its scores, and for `fit_seconds`.
  [[nodiscard]] NamedScores summary() const;
};

/// The built-in scores of a run's `summary`, in simulations and on real data.
inline const std::vector<std::string> simulation_scores{"l2",
                                                        "relative_l2",
                                                        "midpoint_l2",
                                                        "midpoint_relative_l2",
                                                        "cdf_error",
                                                        "log_density",
                                                        "midpoint_cdf_error",
                                                        "centile_error",
                                                        "worst_centile_error",
                                                        "wasserstein",
                                                        "midpoint_wasserstein",
                                                        "energy_distance",
                                                        "midpoint_energy_distance",
                                                        "path_divergence"};
inline const std::vector<std::string> holdout_scores{"log_density", "energy_score", "pinball", "wasserstein",
                                                     "forecast_wasserstein"};
/// Those of `scores` with these names, which are NaN where it has none.
[[nodiscard]] Vector scores_named(const NamedScores& scores, const std::vector<std::string>& names);

/// The columns of `ScoredTime` in tables and stored results, and a time's numbers in that order.
inline const std::vector<std::string> score_names{"t",         "observed",   "l2", "relative_l2", "relative_l2_se",
                                                  "cdf_error", "log_density"};
[[nodiscard]] Vector score_row(const ScoredTime& time);

}  // namespace driftmix
