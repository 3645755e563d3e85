#include "core/math/linalg.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <stdexcept>

#include "core/math/small_matrix.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {

Matrix cholesky(const Matrix& a) {
  const Eigen::LLT<Matrix> factor(a);
  if (factor.info() != Eigen::Success) throw std::domain_error("a covariance is not positive definite");
  return factor.matrixL();
}

Matrix solve_symmetric(const Matrix& a, const Matrix& b) { return a.ldlt().solve(b); }

Spectrum spectrum(const Matrix& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

bool invert_factor_in_place(Matrix& a) {
  small::invert_factor(a.data(), a.rows());
  return a.diagonal().allFinite() && (a.diagonal().array() > 0).all();
}

CovarianceShape covariance_shape(const std::string& name) {
  if (name == "full") return CovarianceShape::full;
  return name == "diagonal" ? CovarianceShape::diagonal : CovarianceShape::spherical;
}

Whitener::Whitener(const Matrix& covariance) : root(covariance.triangularView<Eigen::Lower>()) {
  diagonal = (root.array() != 0).count() == root.rows();
  if (diagonal && root.diagonal().minCoeff() > 0 && root.allFinite()) {
    root.diagonal() = root.diagonal().cwiseSqrt().cwiseInverse();
  } else if (!invert_factor_in_place(root)) {
    throw std::domain_error("a covariance is not positive definite");
  }
  for (Index j = 0; j < root.rows(); ++j) log_normaliser += std::log(root(j, j)) - log_root_two_pi;
}

Matrix Whitener::precision() const {
  if (diagonal) return root.cwiseAbs2();
  return root.transpose() * root;
}

}  // namespace driftmix
