#pragma once

#include "core/additive/curves.hpp"
#include "core/data/series.hpp"
#include "core/io/json.hpp"

namespace driftmix {

/// How each value's location goes on after the last time. Its slope is taken for an Ornstein-Uhlenbeck process that is
/// as steep and as changeable as the curve was in its second half. So a straight line goes on, the slope of a wavy
/// curve soon dies away, and the spread grows by the doubt about where the slope leads.
struct Trend {
  Vector level;
  Vector scale;  ///< Of the rows about the level.
  Vector slope;
  Vector usual_slope;  ///< The root of its mean square.
  Vector memory;       ///< The time in which a slope falls to 1/e.
  double slope_error;  ///< That of its estimate, in scales.

  [[nodiscard]] static Trend of(const LocationScaleFit& fit);
  [[nodiscard]] static std::optional<Trend> load(const Json& parent, Index dim);
  void save_in(Json& parent) const;

  /// The map that restores the last distribution to the one so far `ahead`.
  [[nodiscard]] Scaling operator()(double ahead) const;
};

}  // namespace driftmix
