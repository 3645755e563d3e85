#include "core/math/linalg.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <stdexcept>

#include "core/math/active_set.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {

namespace {

constexpr Index least_tiled = 4;  // A product with fewer rows or columns would leave the kernel's tiles empty.
constexpr Index most_whole = 32;  // A larger triangle is halved, so that products do most of the work.

void solve_in_place(const MatrixView& lower, Eigen::Ref<Matrix> b) {
  if (b.size() == 0) return;
  if (lower.rows() <= most_whole || b.cols() < least_tiled) return lower.triangularView<Eigen::Lower>().solveInPlace(b);
  const Index first = lower.rows() / 2;
  const Index rest = lower.rows() - first;
  solve_in_place(lower.topLeftCorner(first, first), b.topRows(first));
  b.bottomRows(rest) -= product(lower.bottomLeftCorner(rest, first), b.topRows(first));
  solve_in_place(lower.bottomRightCorner(rest, rest), b.bottomRows(rest));
}

void solve_transposed_in_place(const MatrixView& lower, Eigen::Ref<Matrix> b) {
  if (b.size() == 0) return;
  if (lower.rows() <= most_whole || b.cols() < least_tiled)
    return lower.transpose().triangularView<Eigen::Upper>().solveInPlace(b);
  const Index first = lower.rows() / 2;
  const Index rest = lower.rows() - first;
  solve_transposed_in_place(lower.bottomRightCorner(rest, rest), b.bottomRows(rest));
  b.topRows(first) -= cross_product(lower.bottomLeftCorner(rest, first), b.bottomRows(rest));
  solve_transposed_in_place(lower.topLeftCorner(first, first), b.topRows(first));
}

void factor_in_place(Eigen::Ref<Matrix> a) {
  if (a.rows() <= 2 * most_whole) {
    const Eigen::LLT<Matrix> factor(a);
    if (factor.info() != Eigen::Success) throw std::domain_error("a covariance is not positive definite");
    a = factor.matrixL();
    return;
  }
  const Index first = a.rows() / 2;
  const Index rest = a.rows() - first;
  factor_in_place(a.topLeftCorner(first, first));
  Matrix side = a.bottomLeftCorner(rest, first).transpose();
  solve_in_place(a.topLeftCorner(first, first), side);
  a.bottomLeftCorner(rest, first) = side.transpose();
  a.topRightCorner(first, rest).setZero();
  a.bottomRightCorner(rest, rest) -= cross_product(side, side);
  factor_in_place(a.bottomRightCorner(rest, rest));
}

}  // namespace

Matrix product(const MatrixView& a, const MatrixView& b) {
  if (std::min(a.rows(), b.cols()) < least_tiled) return a * b;
  Matrix out = Matrix::Zero(a.rows(), b.cols());
  simd::multiply_into({a.data(), 1, a.outerStride()}, b, out, false);
  return out;
}

Matrix cross_product(const MatrixView& a, const MatrixView& b) {
  const bool is_symmetric = a.data() == b.data() && a.cols() == b.cols() && a.outerStride() == b.outerStride();
  Matrix out = Matrix::Zero(a.cols(), b.cols());
  if (std::min(a.cols(), b.cols()) < least_tiled) {
    out.noalias() += a.transpose() * b;
  } else {
    simd::multiply_into({a.data(), a.outerStride(), 1}, b, out, is_symmetric);
  }
  if (is_symmetric) out.triangularView<Eigen::StrictlyUpper>() = out.transpose();
  return out;
}

Matrix outer_product(const MatrixView& a) {
  const Matrix transposed = a.transpose();
  return cross_product(transposed, transposed);
}

Matrix solve_lower(const Matrix& lower, Matrix b) {
  solve_in_place(lower, b);
  return b;
}

Matrix solve_lower_transposed(const Matrix& lower, Matrix b) {
  solve_transposed_in_place(lower, b);
  return b;
}

Matrix cholesky(Matrix a) {
  factor_in_place(a);
  return a;
}

Matrix inverse_of(const Matrix& a) {
  const Matrix root = solve_lower(cholesky(a), Matrix::Identity(a.rows(), a.cols()));
  return cross_product(root, root);
}

Matrix solve_symmetric(const Matrix& a, const Matrix& b) { return a.ldlt().solve(b); }

Spectrum spectrum(const Matrix& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Matrix> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

Vector eigenvalues(const Matrix& symmetric) {
  return Eigen::SelfAdjointEigenSolver<Matrix>(symmetric, Eigen::EigenvaluesOnly).eigenvalues();
}

struct Tridiagonal::Reflections : Eigen::Tridiagonalization<Matrix> {
  using Tridiagonalization::Tridiagonalization;
  [[nodiscard]] double factor(Index k) const { return m_hCoeffs[k]; }
};

Tridiagonal::Tridiagonal(const Matrix& symmetric)
    : reflections_(std::make_shared<const Reflections>(symmetric)),
      diagonal_(reflections_->diagonal()),
      beside_(reflections_->subDiagonal()) {}

Vector Tridiagonal::along_axes(Vector b) const {
  for (Index k = 0; k + 1 < b.size(); ++k) {
    const Index rest = b.size() - k - 2;
    const auto normal = reflections_->packedMatrix().col(k).tail(rest);
    const double step = reflections_->factor(k) * (b[k + 1] + normal.dot(b.tail(rest)));
    b[k + 1] -= step;
    b.tail(rest) -= step * normal;
  }
  return b;
}

Matrix Tridiagonal::axes() const { return reflections_->matrixQ(); }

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
