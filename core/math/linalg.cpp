#include "core/math/linalg.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <stdexcept>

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
  const Index d = a.rows();
  for (Index j = 0; j < d; ++j) {
    for (Index k = 0; k < j; ++k) {
      const double factor = a(j, k);
      for (Index i = j; i < d; ++i) a(i, j) -= a(i, k) * factor;
    }
    if (!(a(j, j) > 0) || !std::isfinite(a(j, j))) return false;
    a(j, j) = 1 / std::sqrt(a(j, j));
    for (Index i = j + 1; i < d; ++i) a(i, j) *= a(j, j);
  }
  for (Index j = d - 2; j >= 0; --j) {
    for (Index k = d - 1; k > j; --k) {
      const double factor = -a(k, j) * a(j, j);
      a(k, j) = a(k, k) * factor;
      for (Index i = k + 1; i < d; ++i) a(i, j) += a(i, k) * factor;
    }
  }
  return true;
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
