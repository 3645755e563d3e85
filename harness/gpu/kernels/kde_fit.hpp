#pragma once

#include "harness/gpu/kernels/mixture.hpp"
#include "methods/kde/formulas.hpp"

namespace driftmix::gpu {

/// Chooses one snapshot's kernel. A thread takes each probe.
struct KdeFit {
  Mixture<Real> fit;  ///< One group: the snapshot's rows. It gets its covariance.
  Real bandwidth;
  const Real* variance_floor;
  const Real* held_out;
  Index held_out_rows;
  Real* mean;                 ///< Room for one row.
  double log_likelihood = 0;  ///< Of the held-out rows.

  DRIFTMIX_PORTABLE void run(const Block& block) {
    const Index d = fit.d;
    const Index n = fit.size;
    const auto every = [](Index) { return true; };
    block.each(d, [&](Index j) { mean[j] = mean_where(n, every, [&](Index r) { return fit.mean(r)[j]; }); });
    block.each(d * d, [&](Index entry) {
      const auto offset = [&](Index r, Index j) { return fit.mean(r)[j] - mean[j]; };
      fit.covariances[entry] =
          mean_where(n, every, [&](Index r) { return offset(r, entry % d) * offset(r, entry / d); });
    });
    block.once([&] {
      kde::shape_kernel(fit.covariances, d, n, fit.shape);
      fit.update_root(0);
    });
    const Index probes = kde::probes(n);
    const double multiple = kde::best_multiple(d, n, static_cast<double>(n), [&](double scale) {
      const auto term = [&](Index probe) { return log_sum(kde::probe_row(probe, n), static_cast<Real>(scale)); };
      return block.sum(probes, term) / static_cast<double>(probes);
    });
    block.once([&] {
      kde::widen(fit.covariances, d, bandwidth * static_cast<Real>(std::sqrt(multiple)), variance_floor);
      // Floors that differ between coordinates can stretch a sphere.
      if (fit.shape == CovarianceShape::spherical) fit.shape = CovarianceShape::diagonal;
      fit.update_root(0);
    });
    const double total = block.sum(held_out_rows, [&](Index r) { return fit.log_density(held_out + r * d); });
    block.once([&] { log_likelihood = total; });
  }

 private:
  [[nodiscard]] DRIFTMIX_PORTABLE Real log_sum(Index row, Real scale) const {
    Real offset[most_dims];
    LogSum<Real> sum;
    for (Index r = 0; r < fit.size; ++r) {
      if (r != row) sum.add(scale * distance(fit.factor(0), fit.mean(row), fit.mean(r), offset));
    }
    return sum.value();
  }
};

}  // namespace driftmix::gpu
