#pragma once

#include "core/data/snapshots.hpp"
#include "core/math/spline.hpp"
#include "core/model/mixture.hpp"

// x_j = m_j(t) + exp(v_j(t)) z_j, where m and v are P-splines, and z is a scale mixture of Gaussians with one
// correlation matrix. Student's distributions are such mixtures, so the tails are as heavy as the rows show.
namespace driftmix {

struct LocationScaleFit {
  Spline location;
  Spline log_scale;
  std::vector<GaussianGroup> residual;  ///< The distribution of z.

  /// The rows' z.
  [[nodiscard]] Matrix standardise(const Series& rows) const;
};

/// By EM, in which a far row gets little weight. `penalty` is the deviance that a degree of freedom must gain.
[[nodiscard]] LocationScaleFit fit_location_scale(const Series& sorted, double penalty, const Vector& variance_floor);

}  // namespace driftmix
