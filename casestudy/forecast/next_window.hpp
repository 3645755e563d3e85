#pragma once

#include "casestudy/trial/windows.hpp"

// A subject's next distribution of glucose, from its own earlier windows, and how far off that may be.
namespace driftmix::cgm {

/// The distribution of one window's readings.
struct WindowLaw {
  static constexpr Index levels = 400;

  Index number;
  double days;       ///< That its readings cover.
  Vector quantiles;  ///< At the middles of `levels` equal steps of probability.
  double in_range;
  double closing_mean;  ///< In which a reading counts less for each day that it lies before the window's end.
  double closing_days;

  [[nodiscard]] static std::vector<WindowLaw> of(const Subject& subject, double window_days, double min_hours);
};

/// Gives the quantiles of a window from earlier ones, of which there is at least one.
using Forecaster = std::function<Vector(std::span<const WindowLaw> earlier, Index window)>;

/// The Wasserstein barycentre of the earlier windows, in which recent ones count most, scaled a little towards the last
/// few days.
[[nodiscard]] Vector recent_barycentre(std::span<const WindowLaw> earlier, Index window);

/// An error, and the size that was expected of it beforehand.
struct ScaledError {
  double error;  ///< NaN for a window that is still to come.
  double scale;
};

struct WindowForecast {
  Index window;
  double in_range;
  ScaledError distance;  ///< W2, in mg/dL.
  ScaledError angle;     ///< Of the time in range, whose arcsine has nearly one variance at any level.

  /// The time in range at so many times the expected error from the forecast.
  [[nodiscard]] double in_range_at(double factor) const;
};

/// For each window from the second on, and for the one after the last. The first of them rests on one window, with no
/// earlier error, so it is calibrated apart from the later ones.
struct SubjectForecasts {
  std::vector<WindowForecast> first;
  std::vector<WindowForecast> later;
};
[[nodiscard]] SubjectForecasts forecast_windows(const std::vector<WindowLaw>& laws,
                                                const Forecaster& forecaster = recent_barycentre);

/// For each subject, the multiple of their scales that holds the other subjects' errors at `level`, by the conformal
/// rank. It is NaN where those are too few.
[[nodiscard]] Vector conformal_factors(const std::vector<std::vector<WindowForecast>>& subjects,
                                       ScaledError WindowForecast::*which, double level);

}  // namespace driftmix::cgm
