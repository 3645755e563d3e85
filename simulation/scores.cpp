#include "simulation/scores.hpp"

namespace driftmix {
namespace {

using namespace scoring;

bool has_cheap_cdf(const Distribution& distribution) {
  const GaussianMixture* mixture = as_mixture(distribution);
  if (mixture == nullptr) return distribution.dim() == 1;
  return closed_cdf(mixture->dim(), mixture->diagonal(), mixture->weights().size());
}

}  // namespace

Scorer::Scorer(const Distribution& truth, std::uint64_t seed)
    : truth_(truth), streams_(seed), points_(truth.sample(density_points, streams_.truth)) {
  Rng rng(seed, "draws for the true CDF");
  cdf_ = cdf_of(truth, [&] { return truth.sample(draws, rng); });
  if (const GaussianMixture* mixture = as_mixture(truth)) square_ = mixture->inner_product(*mixture);
}

Scores Scorer::operator()(const Distribution& fit, std::string* no_density) {
  const bool exact = as_mixture(fit) != nullptr && as_mixture(truth_) != nullptr;
  Rng rng = streams_.fit;
  const Matrix from_fit = exact && has_cheap_cdf(fit) ? Matrix() : fit.sample(draws, rng);
  Scores scores{.l2 = NAN, .relative_l2 = NAN, .log_density = NAN};

  const Cdf own = cdf_of(fit, [&] { return Matrix(from_fit); });
  const Vector gap = own.values - cdf_.values;
  scores.cdf_error = std::sqrt(std::max(0.0, gap.cwiseAbs2().mean() - (own.noise + cdf_.noise)));

  try {
    scores.log_density = fit.logpdf(points_).mean();
    if (exact) {
      const GaussianMixture& f = *as_mixture(fit);
      set_l2(f.inner_product(f), as_mixture(truth_)->inner_product(f), *square_, scores);
    } else if (truth_.dim() == 1) {
      quadrature_l2(fit, from_fit, scores);
    } else {
      sampled_l2(fit, from_fit, scores);
    }
  } catch (const NoDensity& lack) {
    if (no_density == nullptr) throw;
    *no_density = lack.what();
    scores.relative_l2_se = NAN;
  }
  return scores;
}

Scorer::Cdf Scorer::cdf_of(const Distribution& distribution, const std::function<Matrix()>& sample) const {
  const MatrixView points = points_.topRows(cdf_points);
  if (has_cheap_cdf(distribution)) return {distribution.cdf(points)};
  const Vector shares = empirical_cdf(sample(), points);
  return {shares, shares.unaryExpr(&share_variance).mean()};
}

const Matrix& Scorer::more_draws() {
  if (more_draws_.size() == 0) more_draws_ = truth_.sample(draws, streams_.truth);
  return more_draws_;
}

void Scorer::quadrature_l2(const Distribution& fit, const Matrix& from_fit, Scores& scores) {
  Vector pooled(2 * draws);
  pooled << from_fit, more_draws();
  const Quadrature rule(pooled);
  const Vector wanted = truth_.pdf(rule.nodes);
  scores.l2 = std::sqrt((fit.pdf(rule.nodes) - wanted).cwiseAbs2().dot(rule.weights));
  scores.relative_l2 = scores.l2 / std::sqrt(wanted.cwiseAbs2().dot(rule.weights));
}

void Scorer::sampled_l2(const Distribution& fit, const Matrix& from_fit, Scores& scores) {
  Matrix pooled(2 * draws, truth_.dim());
  pooled << from_fit, more_draws();
  if (log_density_of_more_.size() == 0) log_density_of_more_ = truth_.logpdf(more_draws());
  Vector log_truth(2 * draws);
  log_truth << truth_.logpdf(from_fit), log_density_of_more_;
  const auto sum = [](Index n, auto term) { return Vector::NullaryExpr(n, term).sum(); };
  const double estimate = set_sampled_l2(fit.logpdf(pooled).data(), log_truth.data(), sum, scores);
  scores.l2 = scores.relative_l2 * std::sqrt(square_.value_or(estimate));
}

}  // namespace driftmix
