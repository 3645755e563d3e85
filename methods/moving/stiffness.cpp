#include "methods/moving/stiffness.hpp"

#include <algorithm>

namespace driftmix {

Matrix sparse_stiffness(const SplineDesign& design, const Vector& rows) {
  constexpr double most_prior_rows = 20;
  constexpr double sparse_share = 0.2;
  const SplineBasis& basis = design.basis();
  const Index size = basis.size();
  const Vector own = design.project(rows.transpose()).transpose();
  const Vector centres = basis.centres();
  const double wanted = std::min(most_prior_rows, sparse_share * own.mean());
  Index fullest = 0;
  own.maxCoeff(&fullest);
  Matrix stiffness = Matrix::Zero(size, size);
  for (Index b = 0; b < size && rows.size() > few_times; ++b) {
    if (own[b] >= wanted) continue;
    const Index near = b < fullest ? b + 1 : b - 1;
    const Index far = 2 * near - b;
    Vector departure = Vector::Unit(size, b) - Vector::Unit(size, near);
    if (basis.degree > 0 && far >= 0 && far < size) {
      const double reach = (centres[b] - centres[near]) / (centres[near] - centres[far]);
      departure -= reach * (Vector::Unit(size, near) - Vector::Unit(size, far));
    }
    stiffness += (wanted - own[b]) / rows.sum() * departure * departure.transpose();
  }
  return stiffness;
}

}  // namespace driftmix
