#pragma once

#include <Eigen/LU>

#include "methods/mmd/discrepancy.hpp"

// Step 1 as section 3 of the paper writes it (Alvarez-Lopez and Matabuena, arXiv 2505.08698). The density is
//
//   f(x, t) = sum over s of w_s(t) N(x | m_s, Sigma_s),                                  equation (1)
//
// and each time's rows are compared with it through the kernel exp(-|x - y|^2 / (2 sigma^2)), equation (3).
// These are the definitions. Fits use the fast forms in discrepancy.hpp, which the tests hold to them.
namespace driftmix::mmd::equations {

/// The kernel's mean between two Gaussians whose means differ by `offset` and whose covariances add up to `sum`:
/// sigma^d det(S)^(-1/2) exp(-offset' S^(-1) offset / 2), with S = sum + sigma^2 Id.
inline double kernel_mean(const Vector& offset, const Matrix& sum, double sigma) {
  const Index d = offset.size();
  const Matrix s = sum + sigma * sigma * Matrix::Identity(d, d);
  return std::pow(sigma, d) / std::sqrt(s.determinant()) * std::exp(-offset.dot(s.inverse() * offset) / 2);
}

/// I[s, r]: the kernel's mean between components s and r.
inline Matrix component_term(const Components& components, double sigma) {
  Matrix i(components.size(), components.size());
  for (Index s = 0; s < components.size(); ++s) {
    for (Index r = 0; r < components.size(); ++r) {
      i(s, r) = kernel_mean(components.means.col(s) - components.means.col(r),
                            components.covariances[s] + components.covariances[r], sigma);
    }
  }
  return i;
}

/// J[s]: the kernel's mean between component s and the rows. The paper's equation (4) sums over the rows, where its
/// own MMD has the mean.
inline Vector cross_term(const Components& components, const KernelSample& sample) {
  Vector j = Vector::Zero(components.size());
  for (Index s = 0; s < components.size(); ++s) {
    for (Index row = 0; row < sample.x.rows(); ++row) {
      const Vector offset = sample.x.row(row).transpose() - components.means.col(s);
      j[s] += sample.w[row] * kernel_mean(offset, components.covariances[s], sample.sigma);
    }
  }
  return j / sample.w.sum();
}

/// w' I w - 2 w' J, which is the squared MMD less a term of the rows alone. Adam lowers it by moving the components.
inline double discrepancy(const Vector& w, const Matrix& i, const Vector& j) { return w.dot(i * w) - 2 * w.dot(j); }

/// The QP of equation (4): each time's weights minimise this on the simplex. The paper's lambda is `ridge` times the
/// mean of I's diagonal, since I becomes tiny in many dimensions.
inline double qp_objective(const Vector& w, const Matrix& i, const Vector& j, const Vector& ridge) {
  const Vector lambda = ridge * i.diagonal().mean();
  return discrepancy(w, i, j) + lambda.dot(w.cwiseAbs2());
}

}  // namespace driftmix::mmd::equations
