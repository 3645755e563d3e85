#pragma once

#include <optional>

#include "core/distributions/distribution.hpp"

// The forms in which growth standards are published.
namespace driftmix {

/// Cole's three numbers, under which the normal score of x is ((x / M)^L - 1) / (L S).
struct Lms {
  double power;
  double median;
  double variation;
  double worst_error;  ///< In that score, between -3 and 3.
  double body_error;   ///< The same between -2 and 2.
};

/// With the exact median, and the L and S whose scores have the least mean squared error. It is empty unless the
/// quantiles from -3 to 3 deviations are positive and rise.
[[nodiscard]] std::optional<Lms> closest_lms(const Distribution& distribution);

/// The normal score `z` of `x`, as it is within 3 of zero. Beyond, it grows by one for each further distance between
/// the values at 2 and 3, as in the growth standards of the World Health Organization.
[[nodiscard]] double extended_score(const Distribution& distribution, double x, double z);

/// The same, but beyond 3 it is at least as far out as the centiles at 0.5, 1.5 and 2.5 deviations lead, if each gap
/// between them goes on growing by the same factor. That is exact for a Gaussian and nearly so for a lognormal. No
/// sample says how rare such values are, and the trace that a model keeps for outliers would make them all look alike.
[[nodiscard]] double continued_score(const Distribution& distribution, double x, double z);
/// The value that has this continued score. A value with steps keeps its plain quantile.
[[nodiscard]] double value_at_continued_score(const Distribution& distribution, double z, bool has_steps);

}  // namespace driftmix
