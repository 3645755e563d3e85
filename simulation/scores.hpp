#pragma once

#include <functional>
#include <optional>

#include "core/distributions/distribution.hpp"
#include "simulation/formulas.hpp"

namespace driftmix {

/// The streams from which a score with this seed draws.
struct ScoreStreams {
  explicit ScoreStreams(std::uint64_t seed) : truth(seed, "draws from the truth"), fit(seed, "draws from the fit") {}
  Rng truth;
  Rng fit;
};

/// Scores fits against the truth at one time. What depends on the truth alone is computed once, when first needed.
class Scorer {
 public:
  /// `truth` must outlive this. The same `seed` gives the same draws from it.
  Scorer(const Distribution& truth, std::uint64_t seed);

  /// L2 is exact between Gaussian mixtures. Otherwise it comes from quadrature in one dimension, and above that from
  /// importance sampling from (fit + truth) / 2. Where either has no density, the scores that need it are NaN, and
  /// `no_density` gets the reason.
  [[nodiscard]] Scores operator()(const Distribution& fit, std::string* no_density = nullptr);

 private:
  struct Cdf {
    Vector values;
    double noise = 0;  ///< Their mean variance, where they are estimated from draws.
  };
  [[nodiscard]] Cdf cdf_of(const Distribution& distribution, const std::function<Matrix()>& sample) const;
  const Matrix& more_draws();
  void quadrature_l2(const Distribution& fit, const Matrix& from_fit, Scores& scores);
  void sampled_l2(const Distribution& fit, const Matrix& from_fit, Scores& scores);

  const Distribution& truth_;
  ScoreStreams streams_;
  Matrix points_;
  Cdf cdf_;
  std::optional<double> square_;  // The integral of the squared density, of a mixture.
  Matrix more_draws_;
  Vector log_density_of_more_;
};

[[nodiscard]] inline Scores score(const Distribution& fit, const Distribution& truth, std::uint64_t seed) {
  return Scorer(truth, seed)(fit);
}

}  // namespace driftmix
