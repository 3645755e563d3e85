#pragma once

#include <memory>
#include <string>

#include "core/math/gaussian_factor.hpp"
#include "driftmix/base.hpp"

// Eigen's products and decompositions are slow to compile, so they are instantiated once, behind these functions.
namespace driftmix {

/// `a b`, and `a' b`.
[[nodiscard]] Matrix product(const MatrixView& a, const MatrixView& b);
[[nodiscard]] Matrix cross_product(const MatrixView& a, const MatrixView& b);
/// `a a'`
[[nodiscard]] Matrix outer_product(const MatrixView& a);
/// Solve `lower x = b`, and `lower' x = b`.
[[nodiscard]] Matrix solve_lower(const Matrix& lower, Matrix b);
[[nodiscard]] Matrix solve_lower_transposed(const Matrix& lower, Matrix b);

/// The lower factor of a positive definite matrix. Throws std::domain_error for any other.
[[nodiscard]] Matrix cholesky(Matrix a);
/// The inverse of one, which throws in the same way.
[[nodiscard]] Matrix inverse_of(const Matrix& a);
/// Solves `a x = b` for positive semi-definite `a`.
[[nodiscard]] Matrix solve_symmetric(const Matrix& a, const Matrix& b);

struct Spectrum {
  Vector values;  ///< Ascending.
  Matrix vectors;
};
[[nodiscard]] Spectrum spectrum(const Matrix& symmetric);
/// Ascending. This takes a third of the time of the whole spectrum.
[[nodiscard]] Vector eigenvalues(const Matrix& symmetric);

/// A symmetric matrix as Q T Q', with orthogonal axes Q and a tridiagonal T. That takes a fifth of a spectrum's time.
class Tridiagonal {
 public:
  explicit Tridiagonal(const Matrix& symmetric);

  [[nodiscard]] const Vector& diagonal() const { return diagonal_; }
  [[nodiscard]] const Vector& beside() const { return beside_; }
  /// `Q' b`
  [[nodiscard]] Vector along_axes(Vector b) const;
  [[nodiscard]] Matrix axes() const;

 private:
  struct Reflections;
  std::shared_ptr<const Reflections> reflections_;
  Vector diagonal_;
  Vector beside_;
};

/// Overwrites the lower triangle of `a` with the inverse of its Cholesky factor, without allocating. Returns false
/// if `a` is not positive definite.
[[nodiscard]] bool invert_factor_in_place(Matrix& a);

/// The shape called "full", "diagonal" or "spherical".
[[nodiscard]] CovarianceShape covariance_shape(const std::string& name);

/// A covariance S in the form that the vector kernels take: `root' root` is the inverse of S.
struct Whitener {
  Matrix root;  ///< Lower triangular.
  bool diagonal = false;
  double log_normaliser = 0;  ///< The log density of N(0, S) at zero.

  Whitener() = default;
  /// Throws std::domain_error unless `covariance` is positive definite.
  explicit Whitener(const Matrix& covariance);
  [[nodiscard]] Matrix precision() const;
};

/// The exact minimiser of `w' h w - 2 w' c` over the simplex, for positive semi-definite `h`, by a primal active-set
/// method. `start` is any point of the simplex; one near the answer saves work.
[[nodiscard]] Vector solve_simplex_qp(const Matrix& h, const Vector& c, Vector start);

}  // namespace driftmix
