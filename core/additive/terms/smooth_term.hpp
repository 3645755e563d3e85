#pragma once

#include "core/additive/terms/penalties.hpp"

// A curve is a basis with a penalty, and a penalty is a Gaussian prior on the coefficients. No one penalty suits every
// curve, so a term has many, and averages over them and over their strengths by the marginal likelihood.
namespace driftmix {

/// What some rows say of the coefficients b: their log likelihood is `constant + score' b - b' information b / 2`.
struct Evidence {
  Matrix information;
  Vector score;
  double constant = 0;

  [[nodiscard]] double log_likelihood(const Vector& b) const;
};

/// What is expected of a curve before any row is seen.
struct Expectation {
  double variation = 1;      ///< Its usual deviation about its level. The prior has heavy tails on both sides of this.
  double chance_flat = 0.1;  ///< That it does not vary at all.
  double level = HUGE_VAL;   ///< The deviation of its level about zero. If finite, the curve may well be zero.
  Index most_rank = 1000;    ///< Of a penalty's prior. A curve that rows say little about needs few directions.
};

struct Posterior {
  Vector mean;
  Matrix covariance;  ///< It includes the doubt about the penalty, and so allows for the bias of smoothing.
  double log_marginal = 0;
  double complexity = 0;  ///< The log likelihood at the mean, above the marginal one: minus the log of Occam's factor.
  Indices plausible{};    ///< The penalties that are worth trying again on similar evidence.
};

/// One Gaussian prior that leaves a term as much freedom as the average over its penalties does.
struct MatchedPrior {
  Matrix covariance;
  double bayes_factor = 0;  ///< For a term that varies, against one that does not.
  Indices plausible{};
};
[[nodiscard]] MatchedPrior matched_prior(const std::vector<Penalty>& penalties, const Indices& among,
                                         const Evidence& evidence, const Expectation& expected);

class SmoothTerm {
 public:
  SmoothTerm(const SplineBasis& basis, std::vector<Penalty> penalties);

  [[nodiscard]] const std::vector<Penalty>& penalties() const { return penalties_; }
  /// Under the penalties `among`, or else under all.
  [[nodiscard]] Posterior posterior(const Evidence& evidence, const Expectation& expected,
                                    const Indices& among = {}) const;
  /// Under the one prior with this root.
  [[nodiscard]] Posterior under(const Matrix& root, const Evidence& evidence, const Expectation& expected) const;
  /// What is left of the evidence once the level is integrated out.
  [[nodiscard]] Evidence without_level(const Evidence& evidence, const Expectation& expected) const;

 private:
  Vector averager_;  ///< Takes coefficients to the curve's mean over all times.
  std::vector<Penalty> penalties_;
};

}  // namespace driftmix
