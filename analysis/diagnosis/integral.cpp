#include "analysis/diagnosis/integral.hpp"

#include "core/base/indices.hpp"
#include "core/distributions/distribution.hpp"
#include "core/math/distances.hpp"
#include "core/math/roots.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr double integral_tolerance = 0.02;

/// A Gaussian for each cluster of the draws, and wide ones that see any mass far beyond them.
GaussianMixture proposal_like(const Matrix& draws, Rng& rng) {
  constexpr Index clusters = 8;
  constexpr double wide_share = 0.05;
  const Vector ones = Vector::Ones(draws.rows());
  const Vector variances = weighted_covariance(draws, ones).diagonal().cwiseMax(1e-100);
  std::vector<GaussianGroup> parts;
  for (const double widening : {10.0, 1e4})
    parts.push_back(gaussian(wide_share, weighted_mean(draws, ones), (widening * variances).asDiagonal()));
  const Indices cluster = k_means(draws, ones, clusters, rng);
  for (const Indices& rows : rows_by(draws.rows(), [&](Index row) { return cluster[row]; })) {
    const Matrix own = draws(rows, Eigen::indexing::all);
    const auto size = static_cast<double>(count(rows));
    Matrix covariance = weighted_covariance(own, ones(rows));
    covariance.diagonal() += variances / (size * size);
    parts.push_back(gaussian((1 - 2 * wide_share) * size / ones.sum(), weighted_mean(own, ones(rows)), covariance));
  }
  return GaussianMixture(parts);
}

/// Over as many draws of f as of a known density q, the mean of f / (f + q) is a half if f is a density.
std::optional<double> wrong_bridge(const std::function<Vector(const Matrix&)>& logpdf, const Matrix& draws, Rng& rng) {
  const Index n = draws.rows() / 2;
  const Matrix shuffled = draws(rng.permutation(draws.rows()), Eigen::indexing::all);
  const GaussianMixture proposal = proposal_like(shuffled.bottomRows(n), rng);
  Matrix pooled(2 * n, draws.cols());
  pooled << shuffled.topRows(n), proposal.sample(n, rng);
  const Eigen::ArrayXd log_ratios = logpdf(pooled) - proposal.logpdf(pooled).cwiseMax(-1e300);
  // The mean of f / q over the draws of q sees mass far from those of f. By Markov's inequality, a density fails this
  // at most once in so many times.
  constexpr double implausible = 1e5;
  if (const double integral = log_ratios.tail(n).min(700).exp().mean(); integral > implausible) return integral;
  const auto shares = [&](double log_integral) -> Vector {
    return 1 / (1 + (log_integral - log_ratios).min(700).exp());
  };

  constexpr double standard_errors = 5;
  const Vector found = shares(0);
  const double error = std::hypot(estimate_mean({found.data(), found.data() + n}).error,
                                  estimate_mean({found.data() + n, found.data() + 2 * n}).error) /
                       2;
  if (std::abs(found.mean() - 0.5) <= integral_tolerance / 4 + standard_errors * error) return std::nullopt;
  return std::exp(rising_root([&](double log_integral) { return 0.5 - shares(log_integral).mean(); }, -1, 1, 1e-3));
}

}  // namespace

std::optional<double> wrong_integral(const std::function<Vector(const Matrix&)>& logpdf, const Matrix& draws,
                                     Rng& rng) {
  if (draws.cols() > 1) return wrong_bridge(logpdf, draws, rng);
  const Quadrature rule(draws);
  const double integral = logpdf(rule.nodes).unaryExpr([](double value) { return std::exp(value); }).dot(rule.weights);
  return std::abs(integral - 1) <= integral_tolerance ? std::nullopt : std::optional(integral);
}

}  // namespace driftmix
