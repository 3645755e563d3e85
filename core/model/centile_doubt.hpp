#pragma once

#include "core/model/distribution.hpp"

namespace driftmix {

/// How far the centiles of one value may be off at some time, from a fit's covariance. The variances are in normal
/// scores, which no transform of the value changes.
struct CentileDoubt {
  double location;
  double scale;
  double skew;
  double free_share;  ///< The part of the distribution whose shape is fitted freely.

  [[nodiscard]] static CentileDoubt of(const Vector& variances, double free_share);

  /// The standard error of the normal score of the quantile at `p`.
  [[nodiscard]] double error(double p) const;
  /// A row for each of `p`, with the lower and the upper limit of its quantile.
  [[nodiscard]] Matrix limits(const Distribution& fitted, const Vector& p, double level) const;
};

}  // namespace driftmix
