#pragma once

#include "driftmix/base.hpp"

// The shape that is left after location and scale: a skew, and Student's tails.
namespace driftmix {

/// A rising map from skewed residuals z to symmetric ones. Near the centre it bends as Box and Cox's does, and far out
/// it is straight, so it has no bound. A small skew leaves the mean of z at zero.
struct Skew {
  static constexpr double most = 0.9;           ///< At one, the map would be flat on one side.
  static constexpr double bend = 2;             ///< The width of the centre.
  static constexpr double mean_arc = 2.218;     ///< That of `arc` over a standard Gaussian.
  static constexpr double bend_of_score = 0.2;  ///< The predictor moves a normal score z by about this times z^2 - 1.

  double amount;  ///< Positive to the right, and below `most` in size.

  [[nodiscard]] static Skew of_predictor(double value) { return {most * std::tanh(value)}; }
  [[nodiscard]] static double arc(double z) { return std::sqrt(bend * bend + z * z); }
  [[nodiscard]] double operator()(double z) const { return z - amount * (arc(z) - mean_arc); }
  [[nodiscard]] double slope(double z) const { return 1 - amount * z / arc(z); }
  [[nodiscard]] double inverse(double symmetric) const;

  /// The derivatives of log f(map(z)) + log slope(z), where that of log f at e is minus `precision` times e.
  struct Scores {
    double by_z;
    double by_amount;
  };
  [[nodiscard]] Scores scores(double z, double precision) const;
};

/// Student's distribution of some values. With no heaviness it is Gaussian.
struct Tails {
  double heaviness = 0;  ///< One over the degrees of freedom.
  Index dim = 1;

  /// Nearer than this, the formulas of Student's density lose their digits.
  [[nodiscard]] bool is_gaussian() const { return heaviness < 1e-6; }

  /// These take the square of a Mahalanobis distance. The density is that under a unit matrix.
  [[nodiscard]] Eigen::ArrayXd log_densities(const Eigen::ArrayXd& squares) const;
  [[nodiscard]] Eigen::ArrayXd precisions(const Eigen::ArrayXd& squares) const;
  /// The information about a log scale, as a share of a Gaussian's.
  [[nodiscard]] double scale_efficiency() const;

  /// The same as a mixture of Gaussians: a column of their variances, and one of their weights.
  [[nodiscard]] Matrix as_mixture() const;
  /// With a trace of far wider Gaussians, which gives any later row a fair score. That decays as Student's with two
  /// degrees of freedom.
  [[nodiscard]] Matrix with_trace() const;
};

/// The posterior mean at the best scale, under a prior that favours a Gaussian. `weights` count independent rows.
[[nodiscard]] Tails likely_tails(const Vector& squares, const Vector& weights, Index dim);
/// The likeliest factor by which the squares are too large for these tails.
[[nodiscard]] double likely_variance(const Tails& tails, const Vector& squares, const Vector& weights);

}  // namespace driftmix
