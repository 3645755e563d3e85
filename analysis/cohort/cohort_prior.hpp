#pragma once

#include "core/math/spline.hpp"
#include "methods/node/training.hpp"

namespace driftmix {

/// What a group says about any one subject's weights, where a window has too few rows to stand alone. They are its
/// trend, plus a level of the subject's own, a step after the first window, a slow drift, and each window's noise. The
/// sizes of those four are the likeliest ones under a Gaussian model.
class CohortPrior {
 public:
  /// The `importance` of a window is its evidence, relative to the usual one.
  explicit CohortPrior(const std::vector<CurveTargets>& subjects);

  /// A subject's expected weights at its own times, without the noise.
  [[nodiscard]] CurveTargets shrunk(const CurveTargets& subject) const;

 private:
  /// The variances are relative to that of the noise.
  enum Term : Index { level, step, drift, drift_time, terms };

  void fit_trend(const std::vector<CurveTargets>& subjects);
  void fit_terms(const std::vector<CurveTargets>& subjects);
  [[nodiscard]] Matrix departures(const CurveTargets& subject) const;
  [[nodiscard]] static Matrix covariance(const Vector& sizes, const CurveTargets& subject, Index windows);

  Spline trend_;
  Vector sizes_;
};

}  // namespace driftmix
