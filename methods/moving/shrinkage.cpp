#include "methods/moving/shrinkage.hpp"

namespace driftmix {

void shrink_paths(const MovingEm& em, MovingState& state) {
  const Snapshots& data = em.data();
  const Matrix shares = em.shares(state);
  Matrix masses(data.size(), state.size());
  for (Index i = 0; i < data.size(); ++i)
    masses.row(i) = shares.middleRows(data.bounds[i], data.length(i)).colwise().sum();
  const Index dim = state.means[0].values.rows();
  const Shape& shape = *state.covariances.shapes[0];
  if (dim < 3 || state.covariances.sharing == Sharing::none || shape.whiteners.size() > 1) return;
  Matrix precision = masses;
  Vector centre = Vector::Zero(dim);
  double coefficients = -1;  // The centre takes one.
  for (Index s = 0; s < state.size(); ++s) {
    precision.col(s).array() *= (-state.covariances.scales[s].values.transpose().array()).exp();
    centre += state.means[s].values * precision.col(s);
    coefficients += static_cast<double>(state.means[s].coefficients.cols());
  }
  centre /= precision.sum();

  const Matrix& root = shape.whiteners[0].root;
  Matrix spread = Matrix::Zero(dim, dim);
  for (Index s = 0; s < state.size(); ++s) {
    const Matrix path = root * (state.means[s].values.colwise() - centre) * precision.col(s).cwiseSqrt().asDiagonal();
    spread += path * path.transpose();
  }
  const Spectrum axes = spectrum(spread);
  const auto d = static_cast<double>(dim);
  const Vector kept = axes.values.unaryExpr([&](double square) {
    if (square <= std::pow(std::sqrt(d) + std::sqrt(coefficients), 2)) return 0.0;
    return std::sqrt(std::max(0.0, std::pow(square - d - coefficients, 2) - 4 * d * coefficients)) / square;
  });
  const Matrix factor = cholesky(shape.matrices.coefficients.reshaped(dim, dim));
  const Matrix restored = factor * axes.vectors * kept.asDiagonal();
  const Matrix filter = restored * Matrix(axes.vectors.transpose() * root);
  for (Curve& mean : state.means) {
    mean.coefficients = (filter * Matrix(mean.coefficients.colwise() - centre)).colwise() + centre;
    mean.values = em.menu().design(mean).evaluate(mean.coefficients);
  }
}

}  // namespace driftmix
