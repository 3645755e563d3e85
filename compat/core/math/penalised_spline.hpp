#pragma once

#include "core/additive/curves.hpp"
#include "methods/moving/stiffness.hpp"

namespace driftmix {

/// Version 0.1's smoother. The marginal likelihood now chooses the smoothness, as it did at a `penalty` of about 3.
class PenalisedSpline {
 public:
  PenalisedSpline(SplineBasis basis, const Vector& times) : design_(std::move(basis), times), times_(times) {}

  [[nodiscard]] static PenalisedSpline over(const Vector& times, Index knots, const Vector& /*rows*/ = {}) {
    const Index m = times.size();
    if (m <= few_times) return {{m > 1 ? 1 : 0, m > 2 ? Vector(times.segment(1, m - 2)) : Vector()}, times};
    return {{3, quantile_knots(times, std::min(m - 4, knots))}, times};
  }

  [[nodiscard]] Matrix fit(const Vector& targets, const Vector& weights, double penalty) const {
    return fitted(fit_mean_curve, targets, weights, penalty);
  }
  [[nodiscard]] Matrix fit_log_odds(const Vector& successes, const Vector& trials, double penalty) const {
    return fitted(fit_log_odds_curve, successes.cwiseQuotient(trials.cwiseMax(1e-100)), trials, penalty);
  }
  [[nodiscard]] Vector values(const Matrix& coefficients) const { return design_.evaluate(coefficients).transpose(); }
  [[nodiscard]] const SplineBasis& basis() const { return design_.basis(); }

 private:
  [[nodiscard]] Matrix fitted(Matrix (*curve)(const Smoother&, const Vector&), const Vector& targets,
                              const Vector& weights, double penalty) const {
    const Series rows = Series(times_, targets, weights.cwiseMax(1e-100)).sorted();
    return curve(Smoother(rows, std::max(penalty / 3, 1e-6), basis()), rows.x);
  }

  SplineDesign design_;
  Vector times_;
};

}  // namespace driftmix
