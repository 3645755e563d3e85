#pragma once

#include "driftmix/base.hpp"

// What the residuals of one subject have in common. Each is the sum of a lasting level, a smooth trend (Matérn's
// process of order 3/2), a rough drift (Ornstein and Uhlenbeck's) and noise. Times are on [0, 1].
namespace driftmix {

/// One subject's visits, by ascending time.
struct Course {
  Vector times;
  Vector residuals;                          ///< The mean of each visit's rows.
  Vector rows = Vector::Ones(times.size());  ///< Their total weight.
  double squares_within = 0;                 ///< Of the rows about those means, which is noise alone.
  double freedom_within = 0;
};

struct SubjectEffects {
  double level = 0;  ///< These three are shares of the variance.
  double trend = 0;
  double drift = 0;
  double trend_memory = 1;  ///< These two are the times over which a correlation falls by about a factor of e.
  double drift_memory = 1;
  double early_pace = 0;  ///< Time passes 1 + this times as fast at the start as at the end, as it does for a child.

  /// A level and a drift, for weighing the rows of a fit whose scale is not yet known.
  [[nodiscard]] static SubjectEffects for_weighing(const std::vector<Course>& courses);
  /// All parts, for forecasting z-scores.
  [[nodiscard]] static SubjectEffects for_tracking(const std::vector<Course>& courses);

  [[nodiscard]] double noise() const { return 1 - level - trend - drift; }
  [[nodiscard]] bool is_none() const { return noise() == 1; }
  /// Those of a polynomial of this degree in Gaussian residuals, whose correlation is about that power of theirs.
  [[nodiscard]] SubjectEffects of_degree(int degree) const;

  /// The inverse of the covariance of a course's residuals.
  [[nodiscard]] Matrix precision(const Course& course) const;
  /// A row for each visit, with the mean and the variance of its residual given those at earlier times.
  [[nodiscard]] Matrix forecasts(const Course& course) const;
  /// The same two for one further visit, given all others.
  [[nodiscard]] std::pair<double, double> further(const Course& course, double t) const;
};

}  // namespace driftmix
