#include "methods/auto/stacking.hpp"

namespace driftmix {

// EM on the weights alone, whose objective is concave.
Vector stacking_weights(const Matrix& log_densities, const Vector& row_weights, double prior_rows) {
  constexpr int rounds = 300;
  const Matrix finite = log_densities.cwiseMax(-1e300);
  const Matrix densities = (finite.colwise() - finite.rowwise().maxCoeff()).cwiseMax(-200).array().exp();
  Vector weights = Vector::Constant(densities.cols(), 1 / static_cast<double>(densities.cols()));
  for (int round = 0; round < rounds; ++round) {
    const Vector claims = densities.transpose() * row_weights.cwiseQuotient(densities * weights);
    weights = weights.cwiseProduct(claims).array() + prior_rows;
    weights /= weights.sum();
  }
  return weights;
}

}  // namespace driftmix
