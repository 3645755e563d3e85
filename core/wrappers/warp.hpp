#pragma once

#include "core/wrappers/standardised.hpp"

namespace driftmix {

/// A smooth, rising map from the inside of an interval onto the whole line. For each finite bound it adds or subtracts
///
///   g(u) = (u^power - 1) / power + barrier log(u) + u / reach,
///
/// where u is the distance from that bound in units of `unit`. The first term is Box and Cox's, from the logarithm at
/// power 0 to no change at 1. The second keeps all mass inside, and the third keeps draws from growing exponentially
/// far beyond the data.
struct Warp {
  Interval interval{};
  double power = 1;
  double unit = 1;
  double reach = 1;

  /// With its unit and reach from `values`, which lie strictly inside.
  [[nodiscard]] static Warp around(const Vector& values, Interval interval, double power);

  [[nodiscard]] double operator()(double x) const;
  [[nodiscard]] double slope(double x) const;
  /// The result lies strictly inside.
  [[nodiscard]] double inverse(double y) const;
};

using Warps = std::vector<Warp>;

/// `inner` fits the warped values, and the result is of the original ones.
[[nodiscard]] Estimator with_warps(Estimator inner, Warps warps);

/// The powers that are tried, from none to the logarithm.
inline const std::vector<double> warp_powers{1, 0.75, 0.5, 0.25, 0};

/// The powers among which a fit of curves chooses.
inline const std::vector<double> tried_powers{1, 0.5, 0};
/// What such a fit says of a warp.
struct WarpEvidence {
  double log_likelihood;  ///< Of the original values.
  double complexity;
  double design_effect;
};
/// The posterior over `tried_powers`, and over any further warps after them.
[[nodiscard]] Vector chances_of_warps(const std::vector<WarpEvidence>& fits);

/// Such as "a log transform".
[[nodiscard]] std::string transform_name(double power);
void note_warps(const FitTask& task, const Warps& warps);

/// For each coordinate, the power under which the rows of each time look most Gaussian.
[[nodiscard]] Warps likeliest_warps(const Series& sorted, const Support& support);
/// The same power for all.
[[nodiscard]] Warps warps_of_power(const Series& rows, const Support& support, double power);
[[nodiscard]] Series warp_rows(Series rows, const Warps& warps);

/// A process of warped values, seen in the original ones. Without bounds it is `inner` itself.
[[nodiscard]] ProcessPtr unwarp(ProcessPtr inner, const Warps& warps);
[[nodiscard]] ProcessPtr load_unwarped(const Json& saved, Index dim, ProcessPtr inner);

[[nodiscard]] Json save_warp(const Warp& warp);
[[nodiscard]] Warp load_warp(const Json& saved);
/// JSON has no infinity, so a missing bound is left out.
[[nodiscard]] Json save_interval(const Interval& interval);
[[nodiscard]] Interval load_interval(const Json& saved);

}  // namespace driftmix
