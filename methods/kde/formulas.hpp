#pragma once

#include "core/math/formulas.hpp"
#include "core/math/gaussian_factor.hpp"

// How a kernel estimate chooses its kernel, on both the CPU and the GPU.
namespace driftmix::kde {

/// Projects a snapshot's covariance to `shape`, and mixes in two rows of a round one so that it is always regular.
template <class Real>
DRIFTMIX_PORTABLE void shape_kernel(Real* covariance, Index d, Index rows, CovarianceShape shape) {
  Real variance = 0;
  for (Index j = 0; j < d; ++j) variance += covariance[j * d + j] / static_cast<Real>(d);
  const Real share = 2 / (2 + static_cast<Real>(rows));
  for (Index entry = 0; entry < d * d; ++entry) {
    Real& value = covariance[entry];
    if (entry % (d + 1) == 0) {
      value = (1 - share) * (shape == CovarianceShape::spherical ? variance : value) +
              share * (variance > 0 && rows > 3 ? variance : 1);
    } else {
      value = shape == CovarianceShape::full ? (1 - share) * value : 0;
    }
  }
}

/// The leave-one-out likelihood is judged on up to 256 evenly spaced rows.
[[nodiscard]] DRIFTMIX_PORTABLE inline Index probes(Index rows) {
  return std::min(rows, std::min<Index>(std::max<Index>(4000000 / rows, 32), 256));
}
[[nodiscard]] DRIFTMIX_PORTABLE inline Index probe_row(Index probe, Index rows) {
  return (2 * probe + 1) * rows / (2 * probes(rows));
}

/// The multiple of the kernel's covariance that maximises that likelihood. `mean_log_sum(scale)` is the mean over the
/// probes of the log of the sum over the other rows of exp(scale distance).
template <class MeanLogSum>
[[nodiscard]] DRIFTMIX_PORTABLE double best_multiple(Index d, Index rows, double mass, MeanLogSum mean_log_sum) {
  const double scott = -std::log(mass + 1) / static_cast<double>(d + 4);
  if (rows < 3) return std::exp(2 * scott);
  // The lower end stops tied rows from driving the width to zero.
  return std::exp(2 * minimise_between(scott - 2.5, scott + 1, [&](double log_width) {
                    return static_cast<double>(d) * log_width - mean_log_sum(-0.5 * std::exp(-2 * log_width));
                  }));
}

/// Applies the user's bandwidth and the data's resolution.
template <class Real>
DRIFTMIX_PORTABLE void widen(Real* kernel, Index d, Real bandwidth, const Real* variance_floor) {
  for (Index entry = 0; entry < d * d; ++entry) kernel[entry] *= bandwidth * bandwidth;
  for (Index j = 0; j < d; ++j) kernel[j * d + j] = std::max(kernel[j * d + j], variance_floor[j]);
}

}  // namespace driftmix::kde
