#pragma once

#include "core/additive/random_effects.hpp"
#include "core/additive/smooth_term.hpp"

// Penalised regression of rows on time, with random effects for their subjects and days. A model of several curves, or
// of another likelihood, fits each in turn to its working residuals.
namespace driftmix {

/// For each row: a Newton step from the current curve, and its precision for each unit of the row's weight.
struct WorkingResiduals {
  Vector steps;
  Vector precisions;
};

/// A curve as it is being fitted.
struct Predictor {
  Expectation expected{};
  RandomEffects effects{};
  Posterior posterior{};     ///< Its mean is the current curve.
  double design_effect = 1;  ///< So many rows say as much about its level as one independent row.
};

/// Cubic splines whose knots follow these points of [0, 1].
[[nodiscard]] SplineBasis basis_for(const Vector& ascending, Index most_knots);

class Smoother {
 public:
  static constexpr Index usual_knots = 32;

  /// Times are in [0, 1]. `caution` multiplies the evidence that a departure from a simple curve needs.
  explicit Smoother(const Series& sorted, double caution = 1, Index most_knots = usual_knots);
  Smoother(const Series& sorted, double caution, const SplineBasis& basis);

  [[nodiscard]] const SplineBasis& basis() const { return term_.basis(); }
  [[nodiscard]] const Vector& weights() const { return weights_; }
  [[nodiscard]] Predictor constant(double value, const Expectation& expected) const;
  /// The curve at each row, and its variance there.
  [[nodiscard]] Vector values(const Predictor& curve) const;
  [[nodiscard]] Vector variances(const Predictor& curve) const;

  /// How many independent rows would say as much about a level as these, whose subjects have such effects.
  [[nodiscard]] double independent_rows(const RandomEffects& effects) const;

  enum class Penalties { all, plausible, coarse };
  void update(Predictor& curve, const WorkingResiduals& working, Penalties tried = Penalties::all) const;
  /// Estimates the curve's random effects from its residuals.
  void update_effects(Predictor& curve, const WorkingResiduals& working) const;

 private:
  /// Each bin's mean of the curve plus the steps, and the covariance of those means.
  struct BinMeans {
    Vector means;
    Matrix covariance;     ///< Within days.
    Vector day_variances;  ///< What days' effects of the whole variance would add.
    double independent_precision;
  };
  void add_courses(const Series& sorted);
  [[nodiscard]] Vector bin_sums(const Vector& of_rows) const;
  [[nodiscard]] Vector bin_precisions(const WorkingResiduals& working) const;
  [[nodiscard]] Vector bin_steps(const WorkingResiduals& working) const;
  [[nodiscard]] std::vector<Vector> visit_residuals(const WorkingResiduals& working, const Vector& offsets) const;
  [[nodiscard]] std::vector<VisitScatter> visit_scatters(const WorkingResiduals& working) const;
  [[nodiscard]] BinMeans bin_means(const Predictor& curve, const WorkingResiduals& working) const;
  [[nodiscard]] Evidence evidence(const BinMeans& bins, double day_share) const;
  [[nodiscard]] double likely_day_share(const Predictor& curve, const WorkingResiduals& working) const;

  SmoothTerm term_;
  double caution_;
  SplineDesign at_rows_;
  Vector weights_;
  Indices bin_of_row_;
  Vector bin_weights_;
  Vector day_overlaps_;  ///< The chance that two rows of a bin are of the same time.
  bool has_days_ = false;
  Matrix at_bins_;  ///< A row for each bin, with the mean of the basis over its rows.
  std::vector<Course> courses_;
  std::vector<std::pair<Index, Index>> visit_of_row_;
};

}  // namespace driftmix
