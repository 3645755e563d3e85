#include "driftmix/distribution.hpp"

#include <algorithm>

#include "core/base/parallel.hpp"
#include "core/math/linalg.hpp"
#include "core/math/normal_orthant.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

/// One value for each point, which `fill` sets for `tile` points at a time, on all threads.
Vector by_tiles(const MatrixView& x, Index tile,
                const std::function<void(const MatrixView&, Eigen::Ref<Vector>)>& fill) {
  Vector result = Vector::Zero(x.rows());
  parallel_for((x.rows() + tile - 1) / tile, [&](Index task) {
    const Index size = std::min(tile, x.rows() - task * tile);
    fill(x.middleRows(task * tile, size), result.segment(task * tile, size));
  });
  return result;
}

/// The log of the sum of `weights` times exp(-squares / 2). `terms` is room to work in.
double log_kernel_sum(const Vector& squares, const Vector& weights, Vector& terms) {
  const auto shifted_sum = [&](double shift) {
    return simd::exp_sum(squares.data(), squares.size(), -0.5, shift, weights.data(), terms.data());
  };
  // Only points far from every centre underflow, so the others are spared the search for the nearest.
  if (const double sum = shifted_sum(0); sum > 1e-200) return std::log(sum);
  const double shift = squares.minCoeff() / 2;
  if (shift > 1e12) return -shift;  // Shifting would round badly, and the nearest term is all that counts.
  return std::log(shifted_sum(shift)) - shift;
}

/// The log of the group's weighted densities at each point, with the covariance of `whitener` in place of its own.
void group_logpdf(const GaussianGroup& group, const Whitener& whitener, const MatrixView& x, Eigen::Ref<Vector> out) {
  const Index size = group.weights.size();
  if (size == 1) {
    simd::mahalanobis(x, group.means.data(), whitener.root, whitener.diagonal, out.data());
    out = std::log(group.weights[0]) + whitener.log_normaliser - 0.5 * out.array();
    return;
  }
  const Matrix centres = (group.means.rowwise() - group.means.row(0)) * whitener.root.transpose();
  const Matrix points = whitener.root * (x.rowwise() - group.means.row(0)).transpose();
  Vector squares(size);
  Vector terms(size);
  for (Index i = 0; i < x.rows(); ++i) {
    simd::squared_distances(centres, &points(0, i), squares.data());
    out[i] = whitener.log_normaliser + log_kernel_sum(squares, group.weights, terms);
  }
}

/// Adds the group's weighted CDFs at each point, where its covariance is diagonal. `masses` is room to work in.
void add_diagonal_cdf(const GaussianGroup& group, const Whitener& whitener, const MatrixView& x, Vector& masses,
                      Eigen::Ref<Vector> out) {
  if (group.weights.size() == 1) {
    masses.setConstant(x.rows(), group.weights[0]);
    for (Index j = 0; j < x.cols(); ++j)
      simd::multiply_by_normal_cdf(x.col(j).data(), x.rows(), group.means(0, j), whitener.root(j, j), masses.data());
    out += masses;
    return;
  }
  for (Index i = 0; i < x.rows(); ++i) {
    masses = group.weights;
    for (Index j = 0; j < x.cols(); ++j)
      simd::multiply_by_normal_cdf(&group.means(0, j), masses.size(), x(i, j), -whitener.root(j, j), masses.data());
    out[i] += masses.sum();
  }
}

void add_correlated_cdf(const GaussianGroup& group, const MatrixView& x, Eigen::Ref<Vector> out) {
  const Matrix factor = cholesky(group.covariance);
  parallel_for(x.rows(), [&](Index i) {
    for (Index k = 0; k < group.weights.size(); ++k)
      out[i] += group.weights[k] * normal_orthant(factor, (x.row(i) - group.means.row(k)).transpose());
  });
}

}  // namespace

GaussianGroup gaussian(double weight, const VectorView& mean, Matrix covariance) {
  return {Vector::Constant(1, weight), mean.transpose(), std::move(covariance)};
}

std::shared_ptr<const GaussianMixture> make_mixture(std::vector<GaussianGroup> groups) {
  return std::make_shared<GaussianMixture>(std::move(groups));
}

GaussianMixture::GaussianMixture(std::vector<GaussianGroup> groups) : groups_(std::move(groups)) {
  std::vector<Whitener> whiteners;
  whiteners.reserve(groups_.size());
  for (const GaussianGroup& group : groups_) whiteners.emplace_back(group.covariance);
  whiteners_ = std::make_shared<const std::vector<Whitener>>(std::move(whiteners));
}

Vector GaussianMixture::logpdf(const MatrixView& x) const {
  constexpr Index tile = 2048;
  Indices active;
  for (Index g = 0; g < count(groups_); ++g) {
    if (groups_[g].weights.sum() > 0) active.push_back(g);
  }
  return by_tiles(x, tile, [&](const MatrixView& points, Eigen::Ref<Vector> out) {
    Matrix terms(points.rows(), count(active));
    for (Index k = 0; k < count(active); ++k)
      group_logpdf(groups_[active[k]], (*whiteners_)[active[k]], points, terms.col(k));
    terms = terms.unaryExpr([](double term) { return simd::usable_log(term); });
    simd::normalise_rows(terms, nullptr, out.data());
  });
}

Matrix GaussianMixture::sample(Index n, Rng& rng) const {
  std::vector<Matrix> factors;
  std::vector<std::pair<Index, Index>> owners;
  for (Index g = 0; g < count(groups_); ++g) {
    factors.push_back(cholesky(groups_[g].covariance));
    for (Index k = 0; k < groups_[g].weights.size(); ++k) owners.emplace_back(g, k);
  }
  const Vector odds = running_sum(weights());
  Matrix result(n, dim());
  Vector noise(dim());
  for (Index i = 0; i < n; ++i) {
    const auto [g, k] = owners[rng.pick(odds)];
    for (Index j = 0; j < dim(); ++j) {
      noise[j] = rng.normal();
      double value = groups_[g].means(k, j);
      for (Index l = (*whiteners_)[g].diagonal ? j : 0; l <= j; ++l) value += factors[g](j, l) * noise[l];
      result(i, j) = value;
    }
  }
  return result;
}

Vector GaussianMixture::cdf(const MatrixView& x) const {
  constexpr Index terms_per_tile = 32768;
  Index components = 0;
  for (const GaussianGroup& group : groups_) components += group.weights.size();
  const Index tile = std::clamp<Index>(terms_per_tile / components, 1, 256);
  const Vector sums = by_tiles(x, tile, [&](const MatrixView& points, const Eigen::Ref<Vector>& out) {
    Vector masses;
    for (Index g = 0; g < count(groups_); ++g) {
      if (groups_[g].weights.sum() <= 0) continue;
      if ((*whiteners_)[g].diagonal) {
        add_diagonal_cdf(groups_[g], (*whiteners_)[g], points, masses, out);
      } else {
        add_correlated_cdf(groups_[g], points, out);
      }
    }
  });
  return sums.cwiseMin(1);
}

DistributionPtr GaussianMixture::narrowed(const Indices& kept) const {
  std::vector<GaussianGroup> groups;
  groups.reserve(groups_.size());
  for (const GaussianGroup& group : groups_)
    groups.push_back({group.weights, group.means(Eigen::indexing::all, kept), group.covariance(kept, kept)});
  return make_mixture(std::move(groups));
}

Vector GaussianMixture::weights() const {
  std::vector<double> all;
  for (const GaussianGroup& group : groups_) all.insert(all.end(), group.weights.begin(), group.weights.end());
  return to_vector(all);
}

bool GaussianMixture::diagonal() const { return std::ranges::all_of(*whiteners_, &Whitener::diagonal); }

double GaussianMixture::inner_product(const GaussianMixture& other) const {
  double sum = 0;
  Vector terms;
  for (Index g = 0; g < count(groups_); ++g) {
    const bool symmetric = &other == this;
    for (Index h = symmetric ? g : 0; h < count(other.groups_); ++h) {
      const GaussianGroup& a = groups_[g];
      const GaussianGroup& b = other.groups_[h];
      if (a.weights.sum() <= 0 || b.weights.sum() <= 0) continue;
      terms.resize(a.weights.size());
      group_logpdf(b, Whitener(a.covariance + b.covariance), a.means, terms);
      for (Index k = 0; k < terms.size(); ++k) sum += (symmetric && h > g ? 2 : 1) * a.weights[k] * std::exp(terms[k]);
    }
  }
  return sum;
}

}  // namespace driftmix
