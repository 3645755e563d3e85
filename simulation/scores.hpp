#pragma once

#include "core/model/distribution.hpp"

namespace driftmix {

/// How far a fit is from the truth at one time.
struct Scores {
  double l2 = 0;
  double relative_l2 = 0;     ///< Divided by the truth's norm, so the zero function scores one.
  double relative_l2_se = 0;  ///< The standard error from importance sampling; zero for the other two routes.
  double cdf_error = 0;       ///< The root mean square difference of the CDFs, at draws from the truth.
  double log_density = 0;     ///< The mean log density of fresh draws from the truth.
};

/// L2 is exact between Gaussian mixtures. Otherwise it comes from quadrature in one dimension, and above that from
/// importance sampling from (fit + truth) / 2. The same `seed` gives every fit the same draws from the truth.
[[nodiscard]] Scores score(const Distribution& fit, const Distribution& truth, std::uint64_t seed);

}  // namespace driftmix
