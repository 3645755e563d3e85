#pragma once

#include "core/math/spline.hpp"

namespace driftmix {

/// A penalty, as its prior: the coefficients are `root` times independent Gaussians of any one variance. At a variance
/// of one, the curve has a mean of zero and a mean square of one.
struct Penalty {
  Matrix root;
  double log_chance = 0;
  bool is_coarse = false;  ///< Among the few that span the rest.
};

/// Lines, and Gaussian processes from smooth to rough. Each is a prior in real time, however the knots lie, or on a
/// clock that is uneven, under which a curve may be steep in one place and calm elsewhere. `seen` are the
/// ascending times at which there are rows.
[[nodiscard]] std::vector<Penalty> penalties_of(const SplineBasis& basis, const Vector& seen);

/// The columns of a Cholesky factor with pivoting, up to where the rest is lost in rounding.
[[nodiscard]] Matrix low_rank_root(const Matrix& covariance);
/// The same until the `rest` of the diagonal is `negligible`. An entry whose rest starts at zero is never a pivot.
[[nodiscard]] Matrix partial_root(const Matrix& covariance, Vector rest, double negligible);

/// The weights that take coefficients to their curve's mean over [0, 1].
[[nodiscard]] Vector averaging_weights(const SplineBasis& basis);

}  // namespace driftmix
