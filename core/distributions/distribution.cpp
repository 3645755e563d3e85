#include "core/distributions/distribution.hpp"

#include <algorithm>
#include <array>
#include <boost/math/quadrature/gauss.hpp>

#include "core/base/error.hpp"
#include "core/data/censoring.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/distributions/marginal.hpp"
#include "core/math/linalg.hpp"
#include "core/math/roots.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {

Quadrature::Quadrature(Vector samples, const Vector& breaks) {
  std::sort(samples.begin(), samples.end());
  const Index n = samples.size();
  const double range = samples[n - 1] - samples[0];
  std::vector<double> cuts(breaks.begin(), breaks.end());
  for (Index i = 0; i < n; i += std::max<Index>(1, n / 150)) cuts.push_back(samples[i]);
  for (int i = 0; i <= 60; ++i) cuts.push_back(samples[0] + range * i / 60);  // For the gaps between modes.
  for (int i = 0; i < 20; ++i) {
    const double reach = range / 100 * std::pow(1.6, i);
    cuts.insert(cuts.end(), {samples[0] - reach, samples[n - 1] + reach});
  }
  std::ranges::sort(cuts);
  const Vector all = to_vector(cuts);
  *this = of_panels(all.head(all.size() - 1), all.tail(all.size() - 1));
  edges = all;
}

Quadrature Quadrature::of_panels(const Vector& starts, const Vector& ends) {
  using Rule = boost::math::quadrature::gauss<double, order>;  // It holds the nodes in (0, 1) of the rule on (-1, 1).
  const Eigen::Vector4d place(-Rule::abscissa()[1], -Rule::abscissa()[0], Rule::abscissa()[0], Rule::abscissa()[1]);
  const Eigen::Vector4d share(Rule::weights()[1], Rule::weights()[0], Rule::weights()[0], Rule::weights()[1]);
  Quadrature rule;
  rule.nodes.resize(order * starts.size());
  rule.weights.resize(rule.nodes.size());
  for (Index i = 0; i < rule.nodes.size(); ++i) {
    const double width = ends[i / order] - starts[i / order];
    rule.nodes[i] = starts[i / order] + width * (1 + place[i % order]) / 2;
    rule.weights[i] = width * share[i % order] / 2;
  }
  return rule;
}

Vector Quadrature::masses(const Distribution& distribution) const {
  const Vector terms = distribution.pdf(nodes).cwiseProduct(weights);
  return terms.reshaped(order, terms.size() / order).colwise().sum();
}

IntegratedCdf::IntegratedCdf(const Distribution& distribution) : distribution_(distribution) {
  Rng rng(0, "numerical cdf");
  const Quadrature rule(distribution.sample(2048, rng));
  edges_ = rule.edges;
  below_ = Vector::Zero(edges_.size());
  below_.tail(edges_.size() - 1) = running_sum(rule.masses(distribution));
}

Vector IntegratedCdf::operator()(const VectorView& x) const {
  const Vector within = x.cwiseMax(edges_[0]).cwiseMin(edges_[edges_.size() - 1]);
  Indices panel(x.size());
  for (Index i = 0; i < x.size(); ++i) panel[i] = bracket(edges_, within[i]).left;
  const Vector rest = Quadrature::of_panels(edges_(panel), within).masses(distribution_);
  return (below_(panel) + rest).cwiseMin(1);
}

Vector empirical_cdf(const Matrix& samples, const MatrixView& x) {
  Vector result(x.rows());
  for (Index i = 0; i < x.rows(); ++i)
    result[i] = static_cast<double>(simd::count_below(samples, Vector(x.row(i)).data()));
  return result / static_cast<double>(samples.rows());
}

Vector Distribution::cdf(const MatrixView& x) const {
  if (dim() == 1) return IntegratedCdf(*this)(x.col(0));
  Rng rng(0, "numerical cdf");
  return empirical_cdf(sample(65536, rng), x);
}

RankedDensities Distribution::ranked_densities(const Series& rows, const Support& limits, Index draws, Rng& rng) const {
  constexpr double ridge = 1e-5;
  // Some draws give the scores and their covariance. Others are ranked, as those would seem too usual.
  const Matrix known = clipped_to(sample(draws, rng), limits);
  Matrix z(2 * draws + rows.size(), dim());
  z << known, clipped_to(sample(draws, rng), limits), clipped_to(rows.x, limits);
  for (Index j = 0; j < dim(); ++j) {
    Vector ascending = known.col(j);
    std::ranges::sort(ascending);
    const DistributionPtr margin = marginal(*this, {j});
    for (double& x : z.col(j)) {
      const auto [first, last] = std::equal_range(ascending.begin(), ascending.end(), x);
      const auto places = static_cast<double>((first - ascending.begin()) + (last - ascending.begin()) + 1);
      const bool is_outside = last == ascending.begin() || first == ascending.end();
      x = normal_quantile(is_outside ? std::clamp(level_at(*margin, x), 1e-15, 1 - 1e-15)
                                     : places / 2 / static_cast<double>(draws + 1));
    }
  }
  z.rowwise() -= Eigen::RowVectorXd(z.topRows(draws).colwise().mean());
  const Matrix covariance =
      weighted_covariance(z.topRows(draws), Vector::Ones(draws)) + ridge * Matrix::Identity(dim(), dim());
  const Vector logs = -solve_lower(cholesky(covariance), z.transpose()).colwise().squaredNorm() / 2;
  return {logs.tail(rows.size()), logs.segment(draws, draws)};
}

Vector Distribution::pdf(const MatrixView& x) const {
  return logpdf(x).unaryExpr([](double value) { return std::exp(value); });
}

Vector Distribution::quantile(const Vector& probabilities) const {
  if (dim() != 1) throw InputError("quantiles need one value column, and this model has {}", dim());
  for (const double value : probabilities) {
    if (!(value > 0 && value < 1))
      throw InputError("a probability must lie strictly between 0 and 1, unlike {}", value);
  }
  return invert_cdf(probabilities);
}

Vector Distribution::invert_cdf(const Vector& probabilities) const {
  Rng rng(0, "quantile bracket");
  Vector draws = sample(64, rng);
  std::ranges::sort(draws);
  const Index last = draws.size() - 1;
  const double tolerance = 1e-14 * (draws[last] - draws[0]) + 1e-300;
  return probabilities.unaryExpr([&](double p) {
    const auto excess = [&](double x) { return cdf(Matrix::Constant(1, 1, x))[0] - p; };
    const auto near = static_cast<Index>(p * static_cast<double>(last));
    return rising_root(excess, draws[std::max<Index>(near - 4, 0)], draws[std::min(near + 5, last)], tolerance);
  });
}

}  // namespace driftmix
