#pragma once

#include "casestudy/statistics/window_noise.hpp"
#include "casestudy/trial/summaries.hpp"

namespace driftmix::cgm {

/// One view of a trial under a mixture: shared components, each window's weights, and each subject's curve.
struct Analysis {
  /// What it finds of one subject. The matrices have a column for each of its windows.
  struct Course {
    Indices numbers;
    Matrix weights;
    Matrix means;    ///< Of the rows.
    Matrix quality;  ///< The mean log density, and the largest gap between the fitted and observed CDFs of glucose.
    Matrix curve;    ///< The ODE's weights, at each window from the first to the last and half way between them.
    std::vector<WindowNoise> noise;  ///< Of each of the `measures`.

    /// The curve at its own windows.
    [[nodiscard]] Matrix curve_at_windows() const;
  };

  View view;
  Schedule schedule;
  CohortModel model;
  const Summaries& summaries;
  std::vector<Course> courses{};  ///< Of each subject.
  CurveSmoothing smoothing{};

  /// `summaries` must outlive it. The `untreated` subjects serve `window_noise` alone. Throws InputError if no window
  /// has enough readings.
  [[nodiscard]] static Analysis run(const Summaries& summaries, View view, const Schedule& schedule,
                                    const CohortOptions& options, const Indices& untreated = {});

  [[nodiscard]] const std::string& name() const { return view_names[view]; }
  [[nodiscard]] Index windows() const;
  [[nodiscard]] Ledger dropped() const;
  /// The window that changes are measured from: the baseline, or the first if no subject has a baseline.
  [[nodiscard]] Index origin() const;
  /// The weights, and for single readings the `response_metrics` too.
  [[nodiscard]] std::vector<std::string> measures() const;
  [[nodiscard]] Matrix measured(Index subject) const;
  /// A row for each of these standard metrics.
  [[nodiscard]] Matrix metrics(Index subject, const std::vector<std::string>& names) const;
  /// Each subject's `values` laid out by window number, with NaN where a window is missing.
  [[nodiscard]] std::vector<Matrix> by_window(const std::function<Matrix(Index subject)>& values) const;
  /// The density of glucose at `grid`, as a matrix with one column per component.
  [[nodiscard]] Matrix glucose_densities(const Vector& grid) const;
  /// A window's weights under 400 resamples of its days.
  [[nodiscard]] Matrix resample_days(const WindowRows& window, Rng rng) const;
};

}  // namespace driftmix::cgm
