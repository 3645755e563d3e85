#pragma once

#include "core/data/series.hpp"

// What the residuals of a subject's rows, or of a day's rows, have in common.
namespace driftmix {

/// Shares of the residuals' variance.
struct RandomEffects {
  double day = 0;     ///< Common to all rows of one time. The next two are shares of the rest.
  double level = 0;   ///< Common to all rows of a subject.
  double drift = 0;   ///< Common to a subject's rows that are close in time.
  double memory = 1;  ///< The time over which the correlation of the drift falls by a factor of e.

  [[nodiscard]] double noise() const { return 1 - level - drift; }
  [[nodiscard]] bool has_subjects() const { return level + drift > 0; }
  /// Those of a polynomial of this degree in Gaussian residuals, whose correlation is that power of theirs.
  [[nodiscard]] RandomEffects of_degree(int degree) const;
};

/// The rows of one subject in one bin of time.
struct Visit {
  Index bin;
  double time;
  double rows;  ///< Their total weight.
};
/// A subject's visits, by time.
using Course = std::vector<Visit>;

/// The inverse of the correlation matrix of the visits' mean residuals, without the days' effects.
[[nodiscard]] Matrix precision_of(const Course& course, const RandomEffects& effects);

/// That correlation matrix itself, times `values`. Its cost is linear in the visits.
[[nodiscard]] Matrix times_covariance(const Course& course, const RandomEffects& effects, const Matrix& values);

/// How the rows of a course's visits scatter about the visits' means, which is noise alone.
struct VisitScatter {
  double squares = 0;
  double freedom = 0;
};

/// The subjects' effects that are likeliest for these residuals, which are each course's means at its visits.
/// `within` may have an entry for each course.
[[nodiscard]] RandomEffects likeliest_effects(const std::vector<Course>& courses, const std::vector<Vector>& residuals,
                                              const std::vector<VisitScatter>& within = {});

}  // namespace driftmix
