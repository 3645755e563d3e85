#pragma once

#include "core/math/formulas.hpp"
#include "core/math/gaussian_factor.hpp"
#include "driftmix/random_stream.hpp"
#include "harness/gpu/kernels/rows.hpp"

namespace driftmix::gpu {

/// The squared Mahalanobis distance from `from` to `to`. It leaves the whitened offset in `offset`.
DRIFTMIX_PORTABLE inline Real distance(const GaussianFactor<Real>& factor, const Real* from, const Real* to,
                                       Real* offset) {
  for (Index j = 0; j < factor.d; ++j) offset[j] = to[j] - from[j];
  return factor.distance(offset);
}

/// A kernel of this width has the height of a Gaussian density.
inline constexpr double density_width = 0.398942280401432677940;

/// Gaussians in `groups` of `size` that share a covariance: singly in an ordinary mixture, or by snapshot in a kernel
/// estimate. It may lie `share` of the way from one time to the next.
template <class T>
struct Mixture {
  Index d = 0;
  CovarianceShape shape = CovarianceShape::diagonal;
  Index groups = 0;
  Index size = 1;
  T* means = nullptr;
  T* covariances = nullptr;
  T* roots = nullptr;
  T* weights =
      nullptr;  ///< Followed by the next time's. If null, the first group is this time's and the second the next's.
  T share = 0;

  [[nodiscard]] DRIFTMIX_PORTABLE Index atoms() const { return groups * size; }
  [[nodiscard]] DRIFTMIX_PORTABLE T* mean(Index a) const { return means + a * d; }
  [[nodiscard]] DRIFTMIX_PORTABLE T* covariance(Index g) const { return covariances + g * d * d; }
  [[nodiscard]] DRIFTMIX_PORTABLE GaussianFactor<T> factor(Index g) const { return {d, shape, roots + g * d * d}; }
  [[nodiscard]] DRIFTMIX_PORTABLE T weight(Index a) const {
    if (weights == nullptr) return (a < size ? 1 - share : share) / static_cast<T>(size);
    return share > 0 ? (1 - share) * weights[a] + share * weights[atoms() + a] : weights[a];
  }

  DRIFTMIX_PORTABLE void update_root(Index g) const {
    factor(g).set([&](Index j, Index k) { return covariance(g)[k * d + j]; }, 0);
  }

  [[nodiscard]] DRIFTMIX_PORTABLE T log_density(const T* x) const {
    T offset[most_dims];
    LogSum<Real> sum;
    for (Index g = 0; g < groups; ++g) {
      if (weight(g * size) == 0) continue;
      const T level = std::log(factor(g).height(T(density_width)));
      for (Index a = g * size; a < (g + 1) * size; ++a)
        sum.add(level - distance(factor(g), mean(a), x, offset) / 2, weight(a));
    }
    return sum.value();
  }

  /// For diagonal covariances.
  [[nodiscard]] DRIFTMIX_PORTABLE T cdf(const T* x) const {
    T total = 0;
    for (Index a = 0; a < atoms(); ++a) {
      T mass = weight(a);
      for (Index j = 0; j < d; ++j) mass *= standard_normal_cdf((x[j] - mean(a)[j]) * factor(a / size).at(j, j));
      total += mass;
    }
    return total;
  }

  /// Gives the standard values `noise(j)` the covariance of group `g`.
  template <class Noise>
  DRIFTMIX_PORTABLE void colour(Index g, Noise noise, T* row) const {
    const GaussianFactor<T> own = factor(g);
    for (Index j = 0; j < d; ++j) {
      auto z = static_cast<T>(noise(j));
      for (Index k = 0; k < j && own.full(); ++k) z -= own.at(j, k) * row[k];
      row[j] = z / own.at(j, j);
    }
  }

  /// The rows that `GaussianMixture::sample` draws from this stream. `odds` holds `atoms()`.
  DRIFTMIX_PORTABLE void draw(RandomStream stream, Index n, double* odds, T* out) const {
    for (Index a = 0; a < atoms(); ++a) odds[a] = (a > 0 ? odds[a - 1] : 0) + weight(a);
    for (T* row = out; row < out + n * d; row += d) {
      const Index a = stream.pick(odds, atoms());
      colour(
          a / size, [&](Index) { return stream.normal(); }, row);
      for (Index j = 0; j < d; ++j) row[j] += mean(a)[j];
    }
  }

  /// An ordinary mixture whose weights are followed by those of later times, `later` times on.
  [[nodiscard]] DRIFTMIX_PORTABLE Mixture after(Index later, T onwards = 0) const {
    return {d, shape, groups, 1, means, covariances, roots, weights + later * groups, onwards};
  }
};

/// The mean log density of `rows` under a mixture that has `stride` sets of weights for each of their times.
DRIFTMIX_PORTABLE inline double held_out_score(const Block& block, const Mixture<Real>& fit, Index stride,
                                               const Rows& rows) {
  if (rows.size() == 0) return 0;
  const auto term = [&](Index r) { return fit.after(stride * rows.time_of(r)).log_density(rows.row(r)); };
  return block.sum(rows.size(), term) / static_cast<double>(rows.size());
}

}  // namespace driftmix::gpu
