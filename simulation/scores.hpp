#pragma once

#include "core/model/distribution.hpp"
#include "simulation/formulas.hpp"

namespace driftmix {

/// The streams from which a score with this seed draws.
struct ScoreStreams {
  explicit ScoreStreams(std::uint64_t seed) : truth(seed, "draws from the truth"), fit(seed, "draws from the fit") {}
  Rng truth;
  Rng fit;
};

/// L2 is exact between Gaussian mixtures. Otherwise it comes from quadrature in one dimension, and above that from
/// importance sampling from (fit + truth) / 2. The same `seed` gives every fit the same draws from the truth.
/// Where either has no density, the scores that need it are NaN, and `no_density` gets the reason.
[[nodiscard]] Scores score(const Distribution& fit, const Distribution& truth, std::uint64_t seed,
                           std::string* no_density = nullptr);

}  // namespace driftmix
