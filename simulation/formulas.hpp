#pragma once

#include <algorithm>
#include <cmath>

#include "core/base/portable.hpp"

// The design of a run and its scores, for both the CPU and the GPU.
namespace driftmix {

/// Unless a study says otherwise, a scenario is observed at this many evenly spaced times on [0, 1].
inline constexpr Index observed_times = 11;
/// A fit is scored at the observed times and at the midpoints between them.
[[nodiscard]] constexpr Index scored_among(Index observed) { return 2 * observed - 1; }
inline constexpr Index scored_times = scored_among(observed_times);

[[nodiscard]] constexpr double scored_time(Index i, Index observed = observed_times) {
  return static_cast<double>(i) / static_cast<double>(scored_among(observed) - 1);
}
[[nodiscard]] constexpr double observed_time(Index i, Index observed = observed_times) {
  return scored_time(2 * i, observed);
}

/// How far a fit is from the truth at one time.
struct Scores {
  double l2 = 0;
  double relative_l2 = 0;     ///< Divided by the truth's norm, so the zero function scores one.
  double relative_l2_se = 0;  ///< The standard error from importance sampling; zero for the other two routes.
  double cdf_error = 0;       ///< The root mean square difference of the CDFs, at draws from the truth.
  double log_density = 0;     ///< The mean log density of fresh draws from the truth.
};

namespace scoring {

inline constexpr Index draws = 1024;
inline constexpr Index density_points = 256;
inline constexpr Index cdf_points = 64;
inline constexpr Index matched_draws = 128;  ///< For distances among several values, whose cost grows fast.

/// Whether a mixture's CDF is computed, rather than estimated from draws.
[[nodiscard]] constexpr bool closed_cdf(Index dim, bool diagonal, Index components) {
  return dim == 1 || (diagonal && components <= 100);
}

/// The variance of a CDF's value that is estimated from draws. It is taken out of the squared error.
[[nodiscard]] DRIFTMIX_PORTABLE inline double share_variance(double share) { return share * (1 - share) / (draws - 1); }

/// L2, from the integrals of the products of the two densities.
DRIFTMIX_PORTABLE inline void set_l2(double fit_fit, double fit_truth, double truth_truth, Scores& scores) {
  scores.l2 = std::sqrt(std::max(fit_fit - 2 * fit_truth + truth_truth, 0.0));
  scores.relative_l2 = scores.l2 / std::sqrt(truth_truth);
}

/// Relative L2 by importance sampling, from both log densities at `draws` draws of each. The error and the truth's norm
/// come from the same draws, so that much of their noise cancels in the ratio. `sum(n, term)` adds up n terms. Returns
/// the estimated integral of the truth's square.
template <class Sum>
DRIFTMIX_PORTABLE double set_sampled_l2(const double* log_fit, const double* log_truth, Sum sum, Scores& scores) {
  constexpr Index n = 2 * draws;
  double shift = log_truth[0];
  for (Index i = 1; i < n; ++i) shift = std::max(shift, log_truth[i]);
  struct Terms {
    double error, norm;
  };
  const auto terms = [&](Index i) {
    const double f = std::exp(log_fit[i] - shift);
    const double g = std::exp(log_truth[i] - shift);
    const double proposal = (f + g) / 2 + 1e-300;
    return Terms{(f - g) * ((f - g) / proposal), g * (g / proposal)};
  };
  const double norm = sum(n, [&](Index i) { return terms(i).norm; });
  const double ratio = sum(n, [&](Index i) { return terms(i).error; }) / norm;
  const double squares = sum(n, [&](Index i) {
    const Terms at = terms(i);
    return (at.error - ratio * at.norm) * (at.error - ratio * at.norm);
  });
  scores.relative_l2 = std::sqrt(ratio);
  scores.relative_l2_se = ratio > 0 ? std::sqrt(squares) / norm / (2 * scores.relative_l2) : 0;
  return norm / n * std::exp(shift);
}

}  // namespace scoring
}  // namespace driftmix
