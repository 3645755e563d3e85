#include "methods/moving/anchors.hpp"

namespace driftmix::moving {
namespace {

constexpr double anchor_rows = 0.5;    // A time with fewer rows of the component is made up to this many.
constexpr double anchor_share = 0.02;  // Or to this share of its usual rows, if that is more.

/// The smoother of a random walk that is seen with these precisions: a tridiagonal system, solved in two sweeps.
Matrix level_filled(const Matrix& offsets, const Vector& precision, double stiffness) {
  const Index m = precision.size();
  Matrix sums = offsets * precision.asDiagonal();
  Vector pivots = precision.array() + 2 * stiffness;
  pivots[0] -= stiffness;
  pivots[m - 1] -= stiffness;
  for (Index i = 1; i < m; ++i) {
    const double carried = stiffness / pivots[i - 1];
    pivots[i] -= carried * stiffness;
    sums.col(i) += carried * sums.col(i - 1);
  }
  sums.col(m - 1) /= std::max(pivots[m - 1], 1e-12);
  for (Index i = m - 2; i >= 0; --i) sums.col(i) = (sums.col(i) + stiffness * sums.col(i + 1)) / pivots[i];
  return sums;
}

}  // namespace

Targets anchored(Targets own, const Targets& all) {
  const double usual = own.mass.squaredNorm() / own.mass.sum();
  const double wanted = std::max(std::min(anchor_rows, usual / 10), anchor_share * usual);
  if (own.mass.minCoeff() >= wanted) return own;
  const Matrix anchors = all.centres + level_filled(own.centres - all.centres, own.mass, wanted);
  for (Index i = 0; i < own.mass.size(); ++i) {
    if (own.mass[i] >= wanted) continue;
    own.centres.col(i) += (1 - own.mass[i] / wanted) * (anchors.col(i) - own.centres.col(i));
    own.mass[i] = wanted;
  }
  return own;
}

}  // namespace driftmix::moving
