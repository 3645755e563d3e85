#pragma once

#include "casestudy/statistics/regression.hpp"

// How far a window's value lies from its subject's own level, by chance. Days vary within a window, and windows vary by
// more than their days explain. Other subjects lend only to the size of that noise, and never to a level or a change.
namespace driftmix {

/// One measure of one subject, with an entry for each window.
struct MeasuredWindows {
  Vector times;
  Vector values;
  Vector days;         ///< That each one covers.
  Vector variances;    ///< Of the values, from their own days. It is zero where that was not measured.
  Vector day_freedom;  ///< The degrees of freedom of those.
};

struct WindowNoise {
  Vector variances;
  double freedom = 0;

  /// The half-widths of 95% intervals for the windows' levels.
  [[nodiscard]] Vector margins() const { return Coefficient{0, 1, freedom}.margin() * variances.cwiseSqrt(); }
  /// The mean of the later `values` less the first.
  [[nodiscard]] Coefficient change(const Vector& values) const;
};

/// Where hardly anyone has two later windows, the scatter of the `untreated` subjects' changes stands in for theirs.
/// Without that too, nothing shows how windows vary, and no degrees of freedom are left.
[[nodiscard]] std::vector<WindowNoise> window_noise(const std::vector<MeasuredWindows>& subjects,
                                                    const Indices& untreated);

/// The jackknife's variance of each row, whose columns each leave out one block.
[[nodiscard]] Vector jackknife_variances(const Matrix& left_out);

}  // namespace driftmix
