#pragma once

#include <map>

#include "analysis/scoring/distances.hpp"

namespace driftmix {

/// What one method scored in one holdout.
struct HeldOutScores {
  /// The columns of `groups`. Scores are weighted sums over the group's rows.
  enum Column : Index { group, rows, weight, log_density, energy, pinball, columns };
  static constexpr Index levels = 19;  ///< 0.05, 0.1 and so on.
  [[nodiscard]] static double level(Index i) { return static_cast<double>(i + 1) / (levels + 1); }

  Matrix groups = Matrix(0, columns);
  Vector below = Vector::Zero(levels);  ///< The weight of the rows under each level.
  double worst_log_density = 0;
  double worst_time = 0;

  std::optional<double> left_out_time{};  ///< With `distances`, the time and the W1 of the first of `left_out`.
  std::vector<double> distances{};

  FitReport report{};
  double seconds = 0;

  std::vector<Distances> left_out{};
  std::string no_density{};  ///< Why the rows have no log density, if they have none.
  bool has_levels = true;    ///< Those of several values need a density.
  Matrix fitted_centiles{};  ///< Of a charted holdout, as centile_curves.hpp has them.
  Matrix sample_centiles{};

  [[nodiscard]] static HeldOutScores load(const Json& saved);
  [[nodiscard]] Json save() const;
};

/// Fits and scores; docs/fitting.md defines the scores. `seconds` is a clock by which to time the fit, and `also`
/// gets the model.
[[nodiscard]] HeldOutScores score_holdout(const Method& method, const Settings& settings, const Holdout& holdout,
                                          const std::function<double()>& seconds,
                                          const std::function<void(const Model&)>& also = {});

/// One method's scores over all holdouts of a data set.
class Standing {
 public:
  void add(const HeldOutScores& scores);

  /// The mean over the rows, with a standard error that takes only groups to be independent. Any score that the
  /// method lacks is NaN.
  [[nodiscard]] Estimate mean(HeldOutScores::Column score) const;
  /// The same for the difference in log density from another method on the same rows.
  [[nodiscard]] Estimate lead_over(const Standing& other) const;
  /// The share of rows under each level, and its largest gap from that level.
  [[nodiscard]] Vector calibration() const;
  [[nodiscard]] double calibration_error() const;
  /// Over the left-out times between the fitted ones, or else over those beyond them.
  [[nodiscard]] Estimate distance(Distances::Kind kind, bool forecast = false) const;
  [[nodiscard]] Estimate wasserstein() const { return distance(Distances::wasserstein); }
  [[nodiscard]] bool has_density() const { return no_density.empty() && !groups_.empty(); }
  [[nodiscard]] Index rows() const;
  /// The mean time of a fit to a fold.
  [[nodiscard]] double seconds() const { return estimate_mean(seconds_).mean; }

  double worst_log_density = HUGE_VAL;
  double worst_time = NAN;
  std::vector<std::pair<double, Estimate>> left_out;  ///< The time and the W1 of each of `distances`.
  std::vector<Distances> distances;
  std::string no_density;
  bool has_folds = false;  ///< Otherwise all its scores are at left-out times.
  Matrix fitted_centiles;
  Matrix sample_centiles;

 private:
  [[nodiscard]] Vector column(HeldOutScores::Column which) const;

  std::map<double, Vector> groups_;
  Vector below_ = Vector::Zero(HeldOutScores::levels);
  std::vector<double> seconds_;
};

}  // namespace driftmix
