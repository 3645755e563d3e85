#pragma once

#include "core/additive/subject_effects.hpp"
#include "core/additive/terms/basis.hpp"
#include "core/additive/terms/smooth_term.hpp"
#include "core/additive/terms/time_bins.hpp"

// What rows say of a sum of terms. The unknowns are the curve's value in each bin of time, and then the coefficients of
// the covariates' terms.
//
// Where a subject's rows are dependent, the curve's equations are those of generalised least squares, so that it does
// not follow who happens to be seen. A covariate's are those of independent rows: generalised least squares would
// estimate what it does within a subject, which need not be how subjects differ (Pepe and Anderson, 1994). The
// covariance of all the equations then says how far they are trusted (Lai and Small, 2007). Where subjects leave by
// their values, generalised least squares would follow them on unseen, so the curve's equations are those of
// independent rows too. In a series, the rows of a bin are taken for one subject.
namespace driftmix {

/// What each row says of a predictor at its current value.
struct RowScores {
  Vector scores;                                 ///< The derivative of its log likelihood.
  Vector information;                            ///< That which is expected of an exact cell.
  Vector shares = Vector::Ones(scores.size());   ///< How much of that its cell has.
  Vector damping = Vector::Ones(scores.size());  ///< What a robust step multiplies it by, given the cell's value.
};

/// How much the rows say. It changes more slowly than their scores do, and costs far more.
struct RowWeighing {
  Matrix information{};
  Vector of_one_row{};  ///< The information of a usual row of each bin.
  Vector deviations{};  ///< That row's standard deviation, without any damping.

  // Dependent rows keep these, so that their equations stay those that were weighed.
  Vector masses{};
  Vector sharpness{};
  Matrix factor{};       ///< Of the equations' covariance, unless that is the information itself.
  Matrix sensitivity{};  ///< Their derivatives by the unknowns, whitened by that.
};

class EstimatingEquations {
 public:
  /// For sorted rows whose times and numeric covariates are in [0, 1].
  EstimatingEquations(const Series& standard, AdditiveBasis basis);

  [[nodiscard]] const AdditiveBasis& basis() const { return rows_.basis(); }
  [[nodiscard]] const DesignRows& rows() const { return rows_; }
  [[nodiscard]] const TimeBins& bins() const { return bins_; }
  [[nodiscard]] const Vector& weights() const { return weights_; }
  [[nodiscard]] bool has_dependent_rows() const { return !subjects_.empty(); }
  [[nodiscard]] bool is_series() const { return dependence_ == Dependence::series; }
  /// Where the unknowns of a term begin. Term 0 is the curve, and `term` may be one past the last.
  [[nodiscard]] Index start(Index term) const;

  /// These two are for a predictor of the first `terms`. The score goes with the information of the `weighing`.
  [[nodiscard]] RowWeighing weigh(const RowScores& seen, const SubjectEffects& effects, Index terms) const;
  [[nodiscard]] Vector score(const Vector& scores, const RowWeighing& weighing, const SubjectEffects& effects,
                             Index terms) const;

  [[nodiscard]] SubjectEffects likeliest_effects(const RowScores& seen) const;
  /// How many independent rows would say as much about a level as these.
  [[nodiscard]] double independent_rows(const SubjectEffects& effects) const;

 private:
  /// The rows of one subject, in one visit for each bin that it is seen in.
  struct Visits {
    Indices bins;
    std::vector<Indices> rows;
    /// Relative weights say how many subjects this one stands for. As more rows of one, they would add almost nothing.
    double weight = 1;

    [[nodiscard]] Matrix precision(const SubjectEffects& effects, Course course) const;
  };
  [[nodiscard]] bool describes_the_seen() const { return dependence_ == Dependence::subjects_who_leave; }
  /// That of the bins, from the rows' weighted scores.
  [[nodiscard]] Vector generalised_score(const Vector& scores, const RowWeighing& weighing,
                                         const SubjectEffects& effects) const;
  /// What takes the place of a covariate's function in the basis to that of its unknown.
  [[nodiscard]] Index shift() const { return bins_.size() - basis().start(AdditiveBasis::baseline_terms); }
  [[nodiscard]] Matrix information_of(const Vector& precisions, Index terms) const;
  /// The rows' weights, with their cells' shares.
  [[nodiscard]] Vector masses(const RowScores& seen) const;
  /// One over each row's standard deviation.
  [[nodiscard]] Vector sharpness(const RowScores& seen) const;
  /// With the mean of `sums` over the `masses` of each visit for its residual.
  [[nodiscard]] Course course_of(const Visits& subject, const Vector& masses, const Vector& sums) const;

  DesignRows rows_;
  TimeBins bins_;
  Vector weights_;
  Dependence dependence_;
  std::vector<Visits> subjects_;
};

}  // namespace driftmix
