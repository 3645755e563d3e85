#pragma once

#include "core/additive/day_effects.hpp"
#include "core/additive/equations.hpp"
#include "core/additive/terms/term_priors.hpp"

// Penalised regression on time and any covariates. A model of several predictors, or of another likelihood, takes a
// step of Fisher scoring for each in turn.
//
// Each covariate's term gets the Gaussian prior that the rows support once all other terms are integrated out. The
// curve of time is then the average over all of its penalties, with the covariates' terms integrated out.
namespace driftmix {

/// A sum of terms as it is being fitted.
struct Predictor {
  std::vector<Expectation> expected;  ///< By role. It has no terms of later roles.
  Vector coefficients{};              ///< In the regression's basis.
  Vector values{};                    ///< At the rows.
  SubjectEffects subjects{};
  DayEffects days{};
  Posterior curve{};
  std::vector<MatchedPrior> priors{};  ///< By term.
  std::vector<Matrix> roots{};         ///< Of those priors, in the directions that the rows say anything about.
  RowWeighing weighing{};
  Evidence evidence{};       ///< On all unknowns, as the last step saw it.
  double complexity = 0;     ///< Minus the log of Occam's factor.
  double design_effect = 1;  ///< So many rows say as much about its level as one independent row.
};

struct RegressionSettings {
  static constexpr Index usual_knots = 32;  ///< More gained nothing in the centile study.
  double caution = 1;                       ///< Multiplies the evidence that a departure from a simple curve needs.
  Index most_knots = usual_knots;
};

/// What one step of a fit tries, and how far it may go.
struct Step {
  enum class Penalties { all, coarse, plausible, none };

  Penalties of_curve = Penalties::all;
  Penalties of_covariates = Penalties::all;  ///< With none, their terms keep the last step's priors and weighing.
  bool finds_random_effects = false;
  double longest = HUGE_VAL;  ///< The most that a row's value, or a coefficient of the curve, may move.
  Interval range{};           ///< For the curve's coefficients.
};

class Regression {
 public:
  static constexpr double strong_evidence = 10;  ///< A Bayes factor for a term that varies.

  /// For sorted rows whose times and numeric covariates are in [0, 1].
  explicit Regression(const Series& standard, const CovariateColumns& covariates = {},
                      RegressionSettings settings = {});

  [[nodiscard]] const AdditiveBasis& basis() const { return equations_.basis(); }
  [[nodiscard]] const DesignRows& rows() const { return equations_.rows(); }
  [[nodiscard]] const Vector& times() const { return times_; }
  [[nodiscard]] bool has_dependent_rows() const { return equations_.has_dependent_rows(); }
  [[nodiscard]] const Vector& weights() const { return equations_.weights(); }
  /// The curve of time comes first.
  [[nodiscard]] const std::vector<PenalisedTerm>& terms() const { return terms_; }
  [[nodiscard]] double independent_rows(const Predictor& predictor) const {
    return equations_.is_series() ? weights().sum() / predictor.design_effect
                                  : equations_.independent_rows(predictor.subjects);
  }

  [[nodiscard]] Predictor zero(std::vector<Expectation> expected) const;
  void shift(Predictor& predictor, double amount) const;
  void update(Predictor& predictor, const RowScores& seen, const Step& step) const;

  /// The coefficients of the curve of time.
  [[nodiscard]] Vector curve_of(const Predictor& predictor) const;
  /// The posterior variance at each row.
  [[nodiscard]] Vector variances(const Predictor& predictor) const;
  /// The fitted function without its errors, and with them.
  [[nodiscard]] static AdditiveFunction mean_of(const Predictor& predictor);
  [[nodiscard]] AdditiveFunction with_errors(const Predictor& predictor) const;
  /// The same in few numbers, for a model to keep. Its errors hold for one context, and not for a difference of two.
  [[nodiscard]] AdditiveFunction compact(const Predictor& predictor) const;
  /// With its errors, where no prior shrinks the differences of a category's levels, a number's slope and bend, or the
  /// slopes of those over time. A shrunk estimate predicts better, but its interval misses a small effect.
  [[nodiscard]] AdditiveFunction unshrunk(Predictor predictor) const;

 private:
  [[nodiscard]] Evidence evidence(const Predictor& predictor, const RowScores& seen) const;
  void choose_prior(Predictor& predictor, Index term, const Evidence& all, Step::Penalties tried) const;
  /// A root of the posterior covariance, with a row for each coefficient.
  [[nodiscard]] Matrix error_root(const Predictor& predictor) const;
  /// The coefficients that go with the posterior of its curve.
  [[nodiscard]] Vector coefficients_of(const Predictor& predictor, const Vector& unknowns) const;
  /// The mean over the rows of the functions of the covariates' terms, with zeros for the others.
  [[nodiscard]] Vector usual_row(const Predictor& predictor) const;
  void move(Predictor& predictor, Vector target, const Step& step) const;

  std::vector<PenalisedTerm> terms_;
  EstimatingEquations equations_;
  SmoothTerm curve_;
  Vector times_;
  double caution_;
};

}  // namespace driftmix
