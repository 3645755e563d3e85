#pragma once

#include <vector>

#include "core/math/gaussian_factor.hpp"
#include "driftmix/distribution.hpp"

// The squared maximum mean discrepancy between a weighted sample and a Gaussian mixture, under a Gaussian kernel:
//   MMD^2 = w' I w - 2 w' J + (a term of the sample alone).
// equations.hpp has I and J as the paper writes them. These are the fast forms, with their derivatives.
namespace driftmix {

/// Weighted rows, with the standard deviation of the kernel through which they are seen.
struct KernelSample {
  MatrixView x;
  VectorView w;
  double sigma;
};

/// The mean of the kernel over all pairs of rows. It is constant in a fit, and takes quadratic time.
[[nodiscard]] double sample_term(const KernelSample& sample);

/// Evaluates the other two terms. It owns its buffers, so that it does not allocate; use one per thread.
class Discrepancy {
 public:
  explicit Discrepancy(Index dim);

  /// I: the mean kernel between each pair of components.
  void component_term(const Components& components, double sigma, Matrix& out);
  /// J: the mean kernel between each component and the sample.
  void cross_term(const Components& components, const KernelSample& sample, Vector& out);
  /// Returns `w' I w - 2 w' J`, and adds `scale` times its derivatives to `gradient`. The derivative by a covariance is
  /// the symmetric S with d MMD^2 = trace(S dSigma). Components of weight zero cost nothing. If given, `by_weights`
  /// receives the unscaled derivatives by the other weights.
  double accumulate(const Components& components, const VectorView& weights, const KernelSample& sample, double scale,
                    Components& gradient, Vector* by_weights = nullptr);

 private:
  GaussianFactor<double> factor(const Components& components, CovarianceShape shape, Index s, double sigma);
  MatrixView spread_out(const MatrixView& rows);
  double against(const Components& components, Index s, const KernelSample& sample, bool with_moments);

  Matrix root_;   // Of a component's covariance and the kernel's.
  Vector first_;  // Kernel-weighted moments of the offsets from a component's mean.
  Matrix second_;
  Vector work_;
  Vector tile_;
  Matrix spread_;
  Indices active_;
  Matrix overlaps_;
  std::vector<double> scratch_;
};

}  // namespace driftmix
