#pragma once

#include "casestudy/trial/windows.hpp"

namespace driftmix::cgm {

/// The univariate or the bivariate analysis of a trial, which must outlive it.
struct Analysis {
  std::string name;
  Index dim;
  Schedule schedule;
  Ledger dropped;
  std::vector<Window> windows;
  CohortModel model;
  Matrix quality;  ///< Per window: the mean log density, and the largest gap between the fitted and observed CDFs of
                   ///< glucose.

  /// Throws InputError if no window has enough readings.
  [[nodiscard]] static Analysis run(const std::vector<Subject>& subjects, Index dim, const Schedule& schedule,
                                    const CohortOptions& options);

  /// The window that changes are measured from: the baseline, or the first if no subject has a baseline.
  [[nodiscard]] Index origin() const;
  /// Per subject, `values` (one column per window) laid out by window number, with NaN where a window is missing.
  [[nodiscard]] std::vector<Matrix> by_subject(const Matrix& values, Index subjects) const;
  /// The density of glucose at `grid`, as a matrix with one column per component.
  [[nodiscard]] Matrix glucose_densities(const Vector& grid) const;
  /// A window's weights under 400 resamples of its days, and the number of days.
  [[nodiscard]] std::pair<Matrix, Index> resample_days(Index window, std::uint64_t seed) const;
};

}  // namespace driftmix::cgm
