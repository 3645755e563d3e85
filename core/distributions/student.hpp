#pragma once

#include <functional>

#include "core/additive/likelihood/residual_shape.hpp"
#include "driftmix/distribution.hpp"

namespace driftmix {

/// The map between the values of a symmetric distribution and their normal scores, to about seven digits. A panel takes
/// it for every cell and every draw, so it is a table.
class ScoreTable {
 public:
  /// Scores beyond this are lost to the rounding of their levels.
  static constexpr double furthest = 8.2;

  ScoreTable(const std::function<double(double)>& above, const std::function<double(double)>& density);

  [[nodiscard]] double score(double x) const;
  [[nodiscard]] double value(double z) const;

 private:
  std::vector<double> scores_;  ///< At even steps of the value's inverse sinh, from zero.
  std::vector<double> rises_;   ///< Their derivatives, for one step.
};

/// Student's distribution, of any number of values with unit scales.
class StudentFamily {
 public:
  explicit StudentFamily(double heaviness);

  [[nodiscard]] double heaviness() const { return heaviness_; }
  /// Between one value and its normal score. Both keep an infinity.
  [[nodiscard]] double score(double x) const;
  [[nodiscard]] double value(double z) const;
  [[nodiscard]] Matrix values(const MatrixView& z) const;
  /// At the square of a Mahalanobis distance in `dim` values, under a unit matrix.
  [[nodiscard]] double log_density(double square, Index dim) const;
  /// The log of the derivative of `value`, at scores `z` whose values are `x`.
  [[nodiscard]] Matrix log_slopes(const MatrixView& z, const MatrixView& x) const;

 private:
  double heaviness_;
  std::optional<ScoreTable> table_;  ///< None for a Gaussian.
};

/// The symmetric residual of one value: the mixture `Tails::with_trace`, with quick quantiles.
[[nodiscard]] DistributionPtr residual_distribution(Tails tails);

}  // namespace driftmix
