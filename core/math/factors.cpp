#include "core/math/factors.hpp"

#include "core/math/linalg.hpp"

namespace driftmix {

// As Jöreskog (1967) starts: each value's own variance is what the others leave unexplained. The matrix is shrunk for
// that, as it may come from fewer rows than it has values.
FactorModels::FactorModels(Matrix covariance) : covariance_(std::move(covariance)) {
  constexpr double ridge = 0.1;
  constexpr double least_excess = 0.1;  // A loading of zero would stay there.
  Matrix shrunk = covariance_;
  shrunk.diagonal() *= 1 + ridge;
  const Vector sharpness = inverse_of(shrunk).diagonal().cwiseSqrt();
  const Spectrum modes = spectrum(sharpness.asDiagonal() * covariance_ * sharpness.asDiagonal());
  const Vector sizes = (modes.values.array() - 1).max(least_excess).sqrt();
  starts_ = (sharpness.cwiseInverse().asDiagonal() * modes.vectors * sizes.asDiagonal()).rowwise().reverse();
}

// By EM, with the factors' own covariance as a further parameter, which speeds it up (Liu, Rubin and Wu, 1998).
Matrix FactorModels::of_rank(Index rank) const {
  constexpr int rounds = 12;
  constexpr double least_own_share = 1e-3;
  const Vector variances = covariance_.diagonal();
  Matrix loadings = starts_.leftCols(rank);
  const auto own_variances = [&](double least) -> Vector {
    return (variances - loadings.rowwise().squaredNorm()).cwiseMax(least * variances);
  };
  for (int round = 0; round < rounds && rank > 0; ++round) {
    const Matrix weighted = own_variances(round == 0 ? 0.05 : least_own_share).cwiseInverse().asDiagonal() * loadings;
    const Matrix doubt = inverse_of(Matrix::Identity(rank, rank) + cross_product(loadings, weighted));
    const Matrix scorer = product(weighted, doubt);
    const Matrix shared = product(covariance_, scorer);
    loadings = solve_lower(cholesky(doubt + cross_product(scorer, shared)), shared.transpose()).transpose();
  }
  Matrix model = outer_product(loadings);
  model.diagonal() += own_variances(least_own_share);
  return model;
}

Matrix as_correlation(const Matrix& covariance) {
  const Vector unit = covariance.diagonal().array().rsqrt();
  Matrix correlation = covariance.cwiseProduct(unit * unit.transpose());
  correlation.diagonal().setOnes();
  return correlation;
}

}  // namespace driftmix
