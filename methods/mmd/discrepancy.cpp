#include "methods/mmd/discrepancy.hpp"

#include <algorithm>
#include <numeric>

#include "core/base/indices.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

constexpr Index tile_rows = 512;  // Keeps a tile's rows in the cache between the three passes over it.

CovarianceShape shape_of(const Components& components) {
  if (!components.diagonal) return CovarianceShape::full;
  const auto round = [](const Matrix& covariance) { return (covariance.diagonal().array() == covariance(0, 0)).all(); };
  return std::ranges::all_of(components.covariances, round) ? CovarianceShape::spherical : CovarianceShape::diagonal;
}

double checked(double value) {
  if (!std::isfinite(value)) throw std::domain_error("a covariance is not positive definite");
  return value;
}

}  // namespace

Components Components::of(const std::vector<GaussianGroup>& groups) {
  Components components{Matrix(groups.at(0).means.cols(), count(groups)), {}};
  for (Index s = 0; s < components.size(); ++s) {
    components.means.col(s) = groups[s].means.row(0);
    components.covariances.push_back(groups[s].covariance);
  }
  return components;
}

Components Components::zeros() const {
  Components result = *this;
  result.set_zero();
  return result;
}

void Components::set_zero() {
  means.setZero();
  for (Matrix& covariance : covariances) covariance.setZero();
}

std::vector<GaussianGroup> Components::weighted(const Vector& weights) const {
  std::vector<GaussianGroup> groups;
  for (Index s = 0; s < size(); ++s) groups.push_back(gaussian(weights[s], means.col(s), covariances[s]));
  return groups;
}

Indices Components::order() const {
  Indices result = all_indices(size());
  std::ranges::stable_sort(result, {}, [&](Index s) { return means(0, s); });
  return result;
}

Components Components::select(const Indices& which) const {
  Components result{means(Eigen::indexing::all, which), {}, diagonal};
  for (const Index s : which) result.covariances.push_back(covariances[s]);
  return result;
}

double sample_term(const KernelSample& sample) {
  Vector kernel(sample.x.rows());
  Vector row(sample.x.cols());
  double sum = sample.w.squaredNorm();
  for (Index i = 1; i < sample.x.rows(); ++i) {
    row = sample.x.row(i);
    simd::squared_distances(sample.x.topRows(i), row.data(), kernel.data());
    sum += 2 * sample.w[i] *
           simd::exp_sum(kernel.data(), i, -0.5 / (sample.sigma * sample.sigma), 0, sample.w.data(), kernel.data());
  }
  return sum / std::pow(sample.w.sum(), 2);
}

Discrepancy::Discrepancy(Index dim)
    : root_(Matrix::Zero(dim, dim)), first_(dim), second_(root_), work_(dim * (dim + 2)), tile_(tile_rows) {}

GaussianFactor<double> Discrepancy::factor(const Components& components, CovarianceShape shape, Index s, double sigma) {
  const GaussianFactor<double> result{components.dim(), shape, root_.data()};
  result.set([&](Index j, Index k) { return components.covariances[s](j, k); }, sigma);
  return result;
}

/// Columns that lie a multiple of a few KiB apart all fall into the same sets of the cache, and many of them then evict
/// each other in every pass. Such rows are copied to columns that do not.
MatrixView Discrepancy::spread_out(const MatrixView& rows) {
  constexpr Index cache_ways = 8;
  constexpr Index clashing_stride = 64;
  constexpr Index line = 8;
  if (rows.cols() <= cache_ways || rows.outerStride() % clashing_stride != 0) return rows;
  spread_.resize(tile_rows + line, rows.cols());
  spread_.topRows(rows.rows()) = rows;
  return spread_.topRows(rows.rows());
}

/// The weighted sum of the kernels of unit height between the rows and component s, after `factor`.
double Discrepancy::against(const Components& components, Index s, const KernelSample& sample, bool with_moments) {
  const double* mean = &components.means(0, s);
  first_.setZero();
  second_.setZero();
  double sum = 0;
  for (Index begin = 0; begin < sample.x.rows(); begin += tile_rows) {
    const MatrixView rows = spread_out(sample.x.middleRows(begin, std::min(tile_rows, sample.x.rows() - begin)));
    simd::mahalanobis(rows, mean, root_, components.diagonal, tile_.data());
    sum += simd::exp_sum(tile_.data(), rows.rows(), -0.5, 0, sample.w.data() + begin, tile_.data());
    if (with_moments) simd::add_moments(rows, mean, tile_.data(), components.diagonal, first_.data(), second_);
  }
  return sum;
}

void Discrepancy::component_term(const Components& components, double sigma, Matrix& out) {
  active_.resize(components.size());
  std::iota(active_.begin(), active_.end(), 0);
  out.resize(components.size(), components.size());
  simd::kernel_means({components.means, components.covariances, shape_of(components), active_, sigma}, nullptr, out,
                     scratch_);
  checked(out.sum());
}

void Discrepancy::cross_term(const Components& components, const KernelSample& sample, Vector& out) {
  out.resize(components.size());
  const CovarianceShape shape = shape_of(components);
  const double total = sample.w.sum();
  for (Index s = 0; s < components.size(); ++s) {
    const double height = checked(factor(components, shape, s, sample.sigma).height(sample.sigma));
    out[s] = height * against(components, s, sample, false) / total;
  }
}

double Discrepancy::accumulate(const Components& components, const VectorView& weights, const KernelSample& sample,
                               double scale, Components& gradient, Vector* by_weights) {
  active_.clear();
  for (Index s = 0; s < components.size(); ++s) {
    if (weights[s] != 0) active_.push_back(s);
  }
  const CovarianceShape shape = shape_of(components);
  const simd::PairSlopes slopes{weights.data(), scale, gradient.means, gradient.covariances};
  overlaps_.resize(components.size(), components.size());
  simd::kernel_means({components.means, components.covariances, shape, active_, sample.sigma}, &slopes, overlaps_,
                     scratch_);

  const double total = sample.w.sum();
  double value = 0;
  if (by_weights != nullptr) by_weights->setZero(components.size());
  for (Index a = 0; a < count(active_); ++a) {
    const Index s = active_[a];
    const GaussianFactor<double> own = factor(components, shape, s, sample.sigma);
    const double mass = against(components, s, sample, true);
    const double pull = -2 * checked(own.height(sample.sigma)) / total;
    const double size = scale * weights[s] * pull;
    Matrix& by_covariance = gradient.covariances[s];
    own.differentiate_sum(
        mass, first_.data(), second_.data(), work_.data(),
        [&](Index j, double slope) { gradient.means(j, s) += size * slope; },
        [&](Index j, Index k, double slope) { by_covariance(k, j) = by_covariance(j, k) += size * slope; });
    double overlap = 0;
    for (Index b = 0; b < count(active_); ++b) overlap += weights[active_[b]] * overlaps_(b, a);
    value += weights[s] * (checked(overlap) + pull * mass);
    if (by_weights != nullptr) (*by_weights)[s] = 2 * overlap + pull * mass;
  }
  return value;
}

}  // namespace driftmix
