#pragma once

#include "harness/gpu/kernels/mixture.hpp"

namespace driftmix::gpu {

/// The share of a fit's draws that lie below `x`.
[[nodiscard]] DRIFTMIX_PORTABLE inline double share_below(const Real* draws, Index d, const Real* x) {
  Index below = 0;
  for (const Real* row = draws; row < draws + scoring::draws * d; row += d) {
    Index j = 0;
    while (j < d && row[j] <= x[j]) ++j;
    below += j == d ? 1 : 0;
  }
  return static_cast<double>(below) / scoring::draws;
}

/// `sampled` says that `cdf` is estimated from draws.
template <class Cdf>
DRIFTMIX_PORTABLE double cdf_error(const Block& block, const Mixture<Real>& truth, const Real* points, bool sampled,
                                   Cdf cdf) {
  const double squares = block.sum(scoring::cdf_points, [&](Index i) {
    const double share = cdf(points + i * truth.d);
    const double gap = share - truth.cdf(points + i * truth.d);
    return gap * gap - (sampled ? scoring::share_variance(share) : 0);
  });
  return std::sqrt(std::max(squares / scoring::cdf_points, 0.0));
}

/// A thread takes one atom of `a` against one group of `b`. If `b` has full covariances, so must `a`.
DRIFTMIX_PORTABLE inline double inner_product(const Block& block, const Mixture<Real>& a, const Mixture<Real>& b) {
  const Index d = a.d;
  return block.sum(a.atoms() * b.groups, [&](Index task) {
    const Index atom = task % a.atoms();
    const Index g = task / a.atoms();
    if (a.weight(atom) == 0 || b.weight(g * b.size) == 0) return Real(0);
    Real root[most_dims * most_dims];
    Real offset[most_dims];
    const GaussianFactor<Real> factor{d, a.shape == CovarianceShape::full ? a.shape : CovarianceShape::diagonal, root};
    const Real* own = a.covariance(atom / a.size);
    factor.set([&](Index j, Index k) { return own[k * d + j] + b.covariance(g)[k * d + j]; }, 0);
    Real sum = 0;
    for (Index other = g * b.size; other < (g + 1) * b.size; ++other)
      sum += b.weight(other) * std::exp(-distance(factor, a.mean(atom), b.mean(other), offset) / 2);
    return a.weight(atom) * factor.height(Real(density_width)) * sum;
  });
}

/// `score` at one time, in standard units, against a truth whose CDF is in closed form. Terms are in single precision
/// and their sums in double, as L2 is a difference of three sums.
struct Score {
  Mixture<Real> fit;
  Mixture<Real> truth;
  const Real* from_truth;
  RandomStream fit_stream;
  Real* from_fit;
  double* odds;  ///< For the fit's atoms.
  Scores scores{};

  DRIFTMIX_PORTABLE void run(const Block& block) {
    const bool closed = scoring::closed_cdf(fit.d, fit.shape != CovarianceShape::full, fit.atoms());
    if (!closed) block.once([&] { fit.draw(fit_stream, scoring::draws, odds, from_fit); });
    Scores found;
    found.log_density = block.sum(scoring::density_points, [&](Index i) { return fit.log_density(point(i)); }) /
                        scoring::density_points;
    found.cdf_error = cdf_error(block, truth, from_truth, !closed,
                                [&](const Real* x) { return closed ? fit.cdf(x) : share_below(from_fit, fit.d, x); });
    const double fit_fit = inner_product(block, fit, fit);
    const double fit_truth = inner_product(block, fit, truth);
    scoring::set_l2(fit_fit, fit_truth, inner_product(block, truth, truth), found);
    block.once([&] { scores = found; });
  }

 private:
  [[nodiscard]] DRIFTMIX_PORTABLE const Real* point(Index i) const { return from_truth + i * fit.d; }
};

}  // namespace driftmix::gpu
