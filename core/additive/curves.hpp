#pragma once

#include "core/additive/continuation.hpp"
#include "core/additive/distributional.hpp"

// The engine's fits in the forms that their users take.
namespace driftmix {

/// A fit of time alone, as splines with an output for each value.
struct LocationScaleFit {
  Spline location;
  Spline log_scale;
  Spline skew;  ///< As `Skew::of_predictor` takes it.
  Tails tails;
  Matrix correlation;
  /// For each value in turn: the variances of the errors of m, v and s, each in the z-score that it moves.
  Spline variances;
  bool has_day_effects = false;  ///< In any value.
  double design_effect = 1;      ///< For the scale.
  double independent_rows = 0;   ///< For the level of the first value.
  double log_likelihood = 0;
  double complexity = 0;
  /// For each value, what the rows of short stretches of time say of these two without any smoothing.
  std::vector<CurveMeans> seen_locations{};
  std::vector<CurveMeans> seen_log_scales{};

  /// The rows' z, without their skew.
  [[nodiscard]] Matrix standardise(const Series& rows) const;
};

/// For exact rows in standard units.
[[nodiscard]] LocationScaleFit fit_location_scale(const Series& sorted, const Vector& variance_floor,
                                                  Family family = Family::skewed, RegressionSettings settings = {});

/// Only the location, the log scale and what is seen of those, for one value whose covariates' terms are at their mean.
[[nodiscard]] LocationScaleFit curves_at_baseline(const Regression& regression, ValueFit fit, Series sorted);

/// The coefficients of a curve through `targets`, whose precisions are the regression's weights.
[[nodiscard]] Vector fit_mean_curve(const Regression& regression, const Vector& targets);

/// The log odds of an event. `shares` is the part of each row's weight that has it, of which there must be some.
[[nodiscard]] Predictor fit_log_odds(const Regression& regression, const Vector& shares);

enum class Link { log, log_odds };
/// The mean of counts or of shares, which must vary, by quasi-likelihood. Their variance is a s + b s^2, where s is
/// Poisson's or Bernoulli's, and a is at most one.
[[nodiscard]] Predictor fit_linked_mean(const Regression& regression, const Vector& values, Link link);

}  // namespace driftmix
