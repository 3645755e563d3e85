#include "methods/mmd/discrepancy.hpp"

#include <algorithm>
#include <numeric>

#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

constexpr Index none = -1;
constexpr Index tile_rows = 512;  // Keeps a tile's rows in the cache between the three passes over it.

}  // namespace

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
  Indices result(size());
  std::iota(result.begin(), result.end(), 0);
  std::ranges::stable_sort(result, {}, [&](Index s) { return means(0, s); });
  return result;
}

Components Components::select(const Indices& which) const {
  Components result{means(Eigen::all, which), {}, diagonal};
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
    : root_(Matrix::Zero(dim, dim)),
      first_(dim),
      second_(root_),
      by_mean_(dim),
      by_covariance_(root_),
      precision_(root_),
      product_(root_),
      tile_(tile_rows) {}

void Discrepancy::factor(const Components& components, Index s, Index other, double sigma) {
  const Index d = components.dim();
  const Matrix& a = components.covariances[s];
  const Matrix& b = components.covariances[other == none ? s : other];
  const double share = other == none ? 0 : 1;
  height_ = 1;
  if (components.diagonal) {
    double variance = -1;
    double inverse = 0;
    for (Index j = 0; j < d; ++j) {
      const double next = a(j, j) + share * b(j, j) + sigma * sigma;
      if (next != variance) inverse = 1 / std::sqrt(variance = next);  // Spherical components need one root.
      height_ *= sigma * (root_(j, j) = inverse);
    }
    return;
  }
  for (Index k = 0; k < d; ++k) {
    for (Index j = k; j < d; ++j) root_(j, k) = a(j, k) + share * b(j, k);
    root_(k, k) += sigma * sigma;
  }
  if (!invert_factor_in_place(root_)) throw std::domain_error("a covariance is not positive definite");
  for (Index j = 0; j < d; ++j) height_ *= sigma * root_(j, j);
}

/// I[s, r], after `factor`. Leaves the whitened offset from s to r in `first_`.
double Discrepancy::between(const Components& components, Index s, Index r) {
  double square = 0;
  for (Index j = 0; j < components.dim(); ++j) {
    double z = 0;
    for (Index k = components.diagonal ? j : 0; k <= j; ++k)
      z += root_(j, k) * (components.means(k, r) - components.means(k, s));
    first_[j] = z;
    square += z * z;
  }
  return square < 1200 ? height_ * std::exp(-square / 2) : 0;
}

/// The weighted sum of the kernels of unit height between the rows and component s, after `factor`.
double Discrepancy::against(const Components& components, Index s, const KernelSample& sample, bool with_moments) {
  const double* mean = &components.means(0, s);
  first_.setZero();
  second_.setZero();
  double sum = 0;
  for (Index begin = 0; begin < sample.x.rows(); begin += tile_rows) {
    const MatrixView rows = sample.x.middleRows(begin, std::min(tile_rows, sample.x.rows() - begin));
    simd::mahalanobis(rows, mean, root_, components.diagonal, tile_.data());
    sum += simd::exp_sum(tile_.data(), rows.rows(), -0.5, 0, sample.w.data() + begin, tile_.data());
    if (with_moments) simd::add_moments(rows, mean, tile_.data(), components.diagonal, first_.data(), second_);
  }
  return sum;
}

/// With P the inverse of the factored matrix, the derivatives of a sum of kernels of total `mass` are `P first` by the
/// mean and `(P second P - mass P) / 2` by the covariance.
void Discrepancy::differentiate(double mass, bool diagonal, bool single_point) {
  const Index d = root_.rows();
  if (diagonal) {
    for (Index j = 0; j < d; ++j) {
      const double p = root_(j, j) * root_(j, j);
      by_mean_[j] = (single_point ? root_(j, j) : p) * first_[j];
      by_covariance_(j, j) = ((single_point ? by_mean_[j] * by_mean_[j] : p * p * second_(j, j)) - mass * p) / 2;
    }
    return;
  }
  for (Index k = 0; k < d; ++k) {
    for (Index j = k; j < d; ++j) {
      precision_(j, k) = precision_(k, j) = root_.col(j).tail(d - j).dot(root_.col(k).tail(d - j));
      second_(k, j) = second_(j, k);
    }
  }
  if (single_point) {
    for (Index j = 0; j < d; ++j) by_mean_[j] = root_.col(j).tail(d - j).dot(first_.tail(d - j));
    by_covariance_.noalias() = by_mean_.lazyProduct(by_mean_.transpose());
  } else {
    simd::combine_columns(precision_.data(), d, d, first_.data(), by_mean_.data());
    for (Index k = 0; k < d; ++k) {
      simd::combine_columns(second_.data(), d, d, &precision_(0, k), &product_(0, k));
      simd::combine_columns(precision_.data(), d, d, &product_(0, k), &by_covariance_(0, k));
    }
  }
  by_covariance_ = (by_covariance_ - mass * precision_) / 2;
}

void Discrepancy::add_derivatives(Components& gradient, Index s, double factor, double direction) const {
  Matrix& covariance = gradient.covariances[s];
  for (Index j = 0; j < root_.rows(); ++j) {
    gradient.means(j, s) += direction * factor * by_mean_[j];
    if (gradient.diagonal) covariance(j, j) += factor * by_covariance_(j, j);
  }
  if (!gradient.diagonal) covariance += factor * by_covariance_;
}

void Discrepancy::component_term(const Components& components, double sigma, Matrix& out) {
  out.resize(components.size(), components.size());
  for (Index s = 0; s < components.size(); ++s) {
    for (Index r = 0; r <= s; ++r) {
      factor(components, s, r, sigma);
      out(s, r) = out(r, s) = between(components, s, r);
    }
  }
}

void Discrepancy::cross_term(const Components& components, const KernelSample& sample, Vector& out) {
  out.resize(components.size());
  const double total = sample.w.sum();
  for (Index s = 0; s < components.size(); ++s) {
    factor(components, s, none, sample.sigma);
    out[s] = height_ * against(components, s, sample, false) / total;
  }
}

double Discrepancy::accumulate(const Components& components, const VectorView& weights, const KernelSample& sample,
                               double scale, Components& gradient, Vector* by_weights) {
  const double total = sample.w.sum();
  double value = 0;
  if (by_weights != nullptr) by_weights->setZero(components.size());
  for (Index s = 0; s < components.size(); ++s) {
    if (weights[s] == 0) continue;
    factor(components, s, none, sample.sigma);
    const double mass = against(components, s, sample, true);
    const double pull = -2 * height_ / total;
    differentiate(mass, components.diagonal, false);
    add_derivatives(gradient, s, scale * weights[s] * pull, 1);
    value += weights[s] * pull * mass;
    if (by_weights != nullptr) (*by_weights)[s] += pull * mass;

    for (Index r = 0; r <= s; ++r) {
      if (weights[r] == 0) continue;
      factor(components, s, r, sample.sigma);
      const double overlap = (r == s ? 1 : 2) * between(components, s, r);
      const double term = weights[s] * weights[r] * overlap;
      differentiate(1, components.diagonal, true);
      add_derivatives(gradient, s, scale * term, 1);
      add_derivatives(gradient, r, scale * term, -1);
      value += term;
      if (by_weights == nullptr) continue;
      (*by_weights)[s] += weights[r] * overlap;
      (*by_weights)[r] += weights[s] * overlap;
    }
  }
  return value;
}

}  // namespace driftmix
