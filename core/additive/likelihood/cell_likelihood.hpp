#pragma once

#include "core/additive/likelihood/residual_shape.hpp"
#include "core/data/support.hpp"

namespace driftmix {

/// One value's distribution in one context, but for its tails.
struct Placement {
  static constexpr double most_log_scale = 30;  ///< So that squares of scales stay finite.
  static constexpr double most_skew = 1.5;      ///< Beyond it, the amount hardly changes.

  double location;
  double scale;
  Skew skew;

  [[nodiscard]] static Placement of_predictors(double location, double log_scale, double skew);
  /// The symmetric residual of a value, which may be infinite.
  [[nodiscard]] double residual(double x) const;
  [[nodiscard]] double value(double symmetric) const { return location + scale * skew.inverse(symmetric); }
  /// The derivative of `residual`.
  [[nodiscard]] double slope(double x) const { return skew.slope((x - location) / scale) / scale; }
};

/// A cell's log density or log probability, and its derivatives.
struct CellScores {
  double log_likelihood = 0;
  double by_location = 0;  ///< In units of the scale.
  double by_log_scale = 0;
  double by_skew = 0;  ///< By its amount.
  double share = 0;    ///< How much it says, where an exact cell says one.
};

/// The likelihood of cells that are exact, or known only to lie in a range.
class CellLikelihood {
 public:
  explicit CellLikelihood(Tails tails);

  [[nodiscard]] const Tails& tails() const { return tails_; }
  [[nodiscard]] CellScores operator()(const Placement& place, Interval range) const;
  /// The standard Gaussian's value at the same centile as `x`.
  [[nodiscard]] double normal_score(const Placement& place, double x) const;
  /// The value below which lies `level` of the mass in `range`.
  [[nodiscard]] double quantile(const Placement& place, Interval range, double level) const;

 private:
  [[nodiscard]] CellScores of_exact(const Placement& place, double x) const;
  [[nodiscard]] double density(double symmetric) const;
  [[nodiscard]] double below(double symmetric) const;
  [[nodiscard]] double mass(double low, double high) const;

  Tails tails_;
  double log_peak_;
  Vector deviations_;  ///< Of the Gaussians whose mixture it is.
  Vector weights_;
};

}  // namespace driftmix
