#include "core/model/distribution.hpp"

#include <algorithm>
#include <array>
#include <boost/math/quadrature/gauss.hpp>

#include "core/base/error.hpp"
#include "core/math/roots.hpp"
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
  edges = to_vector(cuts);

  using Rule = boost::math::quadrature::gauss<double, order>;  // It holds the nodes in (0, 1) of the rule on (-1, 1).
  const Eigen::Vector4d place(-Rule::abscissa()[1], -Rule::abscissa()[0], Rule::abscissa()[0], Rule::abscissa()[1]);
  const Eigen::Vector4d share(Rule::weights()[1], Rule::weights()[0], Rule::weights()[0], Rule::weights()[1]);
  nodes.resize(order * (edges.size() - 1));
  weights.resize(nodes.size());
  for (Index i = 0; i < nodes.size(); ++i) {
    const double width = edges[i / order + 1] - edges[i / order];
    nodes[i] = edges[i / order] + width * (1 + place[i % order]) / 2;
    weights[i] = width * share[i % order] / 2;
  }
}

Vector empirical_cdf(const Matrix& samples, const MatrixView& x) {
  Vector result(x.rows());
  for (Index i = 0; i < x.rows(); ++i)
    result[i] = static_cast<double>(simd::count_below(samples, Vector(x.row(i)).data()));
  return result / static_cast<double>(samples.rows());
}

Vector Distribution::cdf(const MatrixView& x) const {
  Rng rng(0, "numerical cdf");
  if (dim() > 1) return empirical_cdf(sample(65536, rng), x);
  const Quadrature rule(sample(2048, rng), x.col(0));
  const Vector mass = pdf(rule.nodes).cwiseProduct(rule.weights);
  Vector below = Vector::Zero(rule.edges.size());
  for (Index i = 1; i < below.size(); ++i) {
    below[i] = below[i - 1] + mass.segment<Quadrature::order>((i - 1) * Quadrature::order).sum();
  }
  return x.col(0).unaryExpr([&](double point) {
    return std::min(1.0, below[std::lower_bound(rule.edges.begin(), rule.edges.end(), point) - rule.edges.begin()]);
  });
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
