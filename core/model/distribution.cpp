#include "core/model/distribution.hpp"

#include <algorithm>
#include <array>

#include "core/base/error.hpp"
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

  constexpr std::array<double, order> place{0.06943184420297371, 0.33000947820757187, 0.6699905217924281,
                                            0.9305681557970262};
  constexpr std::array<double, order> share{0.17392742256872692, 0.32607257743127305, 0.32607257743127305,
                                            0.17392742256872692};
  nodes.resize(order * (edges.size() - 1));
  weights.resize(nodes.size());
  for (Index i = 0; i < nodes.size(); ++i) {
    const double width = edges[i / order + 1] - edges[i / order];
    nodes[i] = edges[i / order] + width * place[i % order];
    weights[i] = width * share[i % order];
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
  const Eigen::ArrayXd p = probabilities;
  Rng rng(0, "quantile bracket");
  const Matrix draws = sample(64, rng);
  const double reach = 1024 * (draws.maxCoeff() - draws.minCoeff());
  Vector low = Vector::Constant(p.size(), draws.minCoeff() - reach);
  Vector high = Vector::Constant(p.size(), draws.maxCoeff() + reach);
  for (int widening = 0; widening < 4; ++widening) {  // A light, distant component may have had no draw.
    const Vector width = high - low;
    low = (cdf(low).array() > p).select(low - 1024 * width, low);
    high = (cdf(high).array() < p).select(high + 1024 * width, high);
  }
  for (int halving = 0; halving < 110 && (high - low).maxCoeff() > 1e-16 * reach; ++halving) {
    const Vector middle = (low + high) / 2;
    const Eigen::ArrayX<bool> short_of = cdf(middle).array() < p;
    low = short_of.select(middle, low);
    high = short_of.select(high, middle);
  }
  return high;
}

}  // namespace driftmix
