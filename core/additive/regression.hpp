#pragma once

#include "core/additive/random_effects.hpp"
#include "core/additive/smooth_term.hpp"
#include "core/additive/term_priors.hpp"

// Penalised regression on time and covariates. Each term's penalty is chosen as that of a single curve is, from what
// the rows say of it once all other terms are integrated out.
//
// Subjects' effects change only how much the rows are trusted, by the sandwich of estimating equations. Generalised
// least squares would estimate what a covariate does within a subject, which need not be how subjects with that
// covariate differ from others (Pepe and Anderson, 1994).
namespace driftmix {

/// What the rows say of a predictor at its current values.
struct RowScores {
  Vector scores;       ///< The derivatives of their log likelihoods.
  Vector information;  ///< That of an exact cell.
  Vector shares;       ///< How much of that each cell has.
};

/// A sum of terms as it is being fitted.
struct AdditivePredictor {
  std::vector<Expectation> expected;  ///< By role. It has no terms of later roles.
  AdditiveFunction function{};
  Vector values{};  ///< At the rows.
  RandomEffects effects{};
  std::vector<MatchedPrior> priors{};
  std::vector<Matrix> roots{};  ///< Of those priors, in the directions that the rows say anything about.
  Matrix information{};
  Matrix tempering{};        ///< Takes the scores of independent rows to those that go with that information.
  double complexity = 0;     ///< Minus the log of Occam's factor.
  double design_effect = 1;  ///< So many rows say as much about its level as one independent row.
};

class Regression {
 public:
  /// For sorted rows whose times and numeric covariates are in [0, 1].
  Regression(const Series& standard, const CovariateColumns& covariates);

  [[nodiscard]] const AdditiveBasis& basis() const { return basis_; }
  [[nodiscard]] const SparseRows& rows() const { return rows_; }
  [[nodiscard]] const Vector& weights() const { return weights_; }
  [[nodiscard]] PenalisedTerm::Role role(Index term) const { return terms_[term].role; }
  [[nodiscard]] AdditivePredictor constant(double value, std::vector<Expectation> expected) const;

  /// Which penalties a step tries. With none, it keeps the priors and the information of the last one.
  enum class Search { all, coarse, plausible, none };
  /// A step of Fisher scoring, which moves no row's value by more than `longest`.
  void update(AdditivePredictor& predictor, const RowScores& seen, Search search, double longest = HUGE_VAL) const;
  /// Estimates the subjects' effects from the scores.
  void update_effects(AdditivePredictor& predictor, const RowScores& seen) const;
  /// Gives the predictor's function its errors, and its usual effect.
  void add_errors(AdditivePredictor& predictor) const;

 private:
  [[nodiscard]] Course course_of(const Indices& rows, const RowScores& seen) const;
  /// As if the rows were independent.
  [[nodiscard]] Evidence evidence(const AdditivePredictor& predictor, const RowScores& seen,
                                  bool with_information) const;
  [[nodiscard]] Matrix score_covariance(const AdditivePredictor& predictor, const RowScores& seen) const;
  void choose_prior(AdditivePredictor& predictor, Index term, const Evidence& all, Search search) const;

  std::vector<PenalisedTerm> terms_;
  AdditiveBasis basis_;
  SparseRows rows_;
  Vector times_;
  Vector weights_;
  std::vector<Indices> subjects_;
};

/// The log odds of an event. `shares` is the part of each row's weight that has it, of which there must be some.
[[nodiscard]] AdditiveFunction fit_log_odds(const Regression& regression, const Vector& shares);

}  // namespace driftmix
