#include "simulation/scores.hpp"

#include "core/model/mixture.hpp"

namespace driftmix {
namespace {

using namespace scoring;

void quadrature_l2(const Distribution& fit, const Distribution& truth, const Matrix& pooled, Scores& scores) {
  const Quadrature rule(pooled);
  const Vector wanted = truth.pdf(rule.nodes);
  scores.l2 = std::sqrt((fit.pdf(rule.nodes) - wanted).cwiseAbs2().dot(rule.weights));
  scores.relative_l2 = scores.l2 / std::sqrt(wanted.cwiseAbs2().dot(rule.weights));
}

void sampled_l2(const Distribution& fit, const Distribution& truth, const Matrix& pooled, Scores& scores) {
  const auto sum = [](Index n, auto term) { return Vector::NullaryExpr(n, term).sum(); };
  const double estimate = set_sampled_l2(fit.logpdf(pooled).data(), truth.logpdf(pooled).data(), sum, scores);
  const GaussianMixture* mixture = as_mixture(truth);
  scores.l2 = scores.relative_l2 * std::sqrt(mixture != nullptr ? mixture->inner_product(*mixture) : estimate);
}

bool has_cheap_cdf(const Distribution& distribution) {
  const GaussianMixture* mixture = as_mixture(distribution);
  if (mixture == nullptr) return distribution.dim() == 1;
  return closed_cdf(mixture->dim(), mixture->diagonal(), mixture->weights().size());
}

}  // namespace

Scores score(const Distribution& fit, const Distribution& truth, std::uint64_t seed, std::string* no_density) {
  const bool exact = as_mixture(fit) != nullptr && as_mixture(truth) != nullptr;
  ScoreStreams streams(seed);
  const Matrix from_truth = truth.sample(density_points, streams.truth);
  const Matrix from_fit = exact && has_cheap_cdf(fit) ? Matrix() : fit.sample(draws, streams.fit);
  Scores scores{.l2 = NAN, .relative_l2 = NAN, .log_density = NAN};

  // Where a CDF is estimated from draws, their variance is taken out of the squared error.
  const MatrixView points = from_truth.topRows(cdf_points);
  double noise = 0;
  const auto cdf_of = [&](const Distribution& distribution, const std::function<Matrix()>& sample) {
    if (has_cheap_cdf(distribution)) return distribution.cdf(points);
    Vector shares = empirical_cdf(sample(), points);
    noise += shares.unaryExpr(&share_variance).mean();
    return shares;
  };
  Rng cdf_rng(seed, "draws for the true CDF");
  const Vector gap =
      cdf_of(fit, [&] { return Matrix(from_fit); }) - cdf_of(truth, [&] { return truth.sample(draws, cdf_rng); });
  scores.cdf_error = std::sqrt(std::max(0.0, gap.cwiseAbs2().mean() - noise));

  try {
    scores.log_density = fit.logpdf(from_truth).mean();
    if (exact) {
      const GaussianMixture& f = *as_mixture(fit);
      const GaussianMixture& g = *as_mixture(truth);
      set_l2(f.inner_product(f), g.inner_product(f), g.inner_product(g), scores);
    } else {
      Matrix pooled(2 * draws, truth.dim());
      pooled << from_fit, truth.sample(draws, streams.truth);
      (truth.dim() == 1 ? quadrature_l2 : sampled_l2)(fit, truth, pooled, scores);
    }
  } catch (const NoDensity& lack) {
    if (no_density == nullptr) throw;
    *no_density = lack.what();
    scores.relative_l2_se = NAN;
  }
  return scores;
}

}  // namespace driftmix
