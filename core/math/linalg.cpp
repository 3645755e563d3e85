#include "core/math/linalg.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <stdexcept>

#include "core/math/active_set.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {

Matrix product(const MatrixView& a, const MatrixView& b) { return a * b; }
Matrix cross_product(const MatrixView& a, const MatrixView& b) {
  const bool is_symmetric = a.data() == b.data() && a.cols() == b.cols() && a.outerStride() == b.outerStride();
  if (!is_symmetric || a.size() == 0) return a.transpose() * b;
  Matrix half = Matrix::Zero(a.cols(), a.cols());
  return half.selfadjointView<Eigen::Lower>().rankUpdate(a.transpose());
}

Matrix solve_lower(const Matrix& lower, Matrix b) {
  if (b.size() > 0) lower.triangularView<Eigen::Lower>().solveInPlace(b);
  return b;
}

Matrix solve_lower_transposed(const Matrix& lower, Matrix b) {
  if (b.size() > 0) lower.transpose().triangularView<Eigen::Upper>().solveInPlace(b);
  return b;
}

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

Vector eigenvalues(const Matrix& symmetric) {
  return Eigen::SelfAdjointEigenSolver<Matrix>(symmetric, Eigen::EigenvaluesOnly).eigenvalues();
}

bool invert_factor_in_place(Matrix& a) {
  simd::invert_factor(a);
  return a.diagonal().allFinite() && (a.diagonal().array() > 0).all();
}

CovarianceShape covariance_shape(const std::string& name) {
  if (name == "full") return CovarianceShape::full;
  return name == "diagonal" ? CovarianceShape::diagonal : CovarianceShape::spherical;
}

Whitener::Whitener(const Matrix& covariance) : root(covariance), diagonal(true) {
  const Index d = root.rows();
  for (Index j = 0; j < d; ++j) {
    std::fill_n(&root(0, j), j, 0.0);
    diagonal = diagonal && std::all_of(&root(j, j) + 1, &root(0, j) + d, [](double entry) { return entry == 0; });
  }
  if (diagonal && (root.diagonal().array() > 0).all() && root.diagonal().allFinite()) {
    root.diagonal() = root.diagonal().cwiseSqrt().cwiseInverse();
  } else if (diagonal || !invert_factor_in_place(root)) {
    throw std::domain_error("a covariance is not positive definite");
  }
  double running = 1;
  for (const double entry : root.diagonal()) {  // Logarithms are slow, so one is taken only when the product needs it.
    running *= entry;
    if (running < 1e-100 || running > 1e100) log_normaliser += std::log(std::exchange(running, 1));
  }
  log_normaliser += std::log(running) - static_cast<double>(d) * log_root_two_pi;
}

Matrix Whitener::precision() const {
  if (diagonal) return root.cwiseAbs2();
  Matrix gram(root.rows(), root.rows());
  simd::lower_gram(root, gram);
  return gram;
}

Vector solve_simplex_qp(const Matrix& h, const Vector& c, Vector start) {
  Vector work(ActiveSet::work_size(c.size()));
  Indices free(c.size());
  ActiveSet{c.size(), h.data(), c.data(), work.data(), free.data()}.solve(start.data());
  return start;
}

}  // namespace driftmix
