#pragma once

#include <vector>

#include "core/math/gaussian_factor.hpp"
#include "driftmix/base.hpp"

// The terms of the MMD between Gaussians and many samples, in single precision.
//
// The exponent of a kernel is a quadratic in the row, so the rows' products of coordinates serve every Gaussian. One
// matrix product then gives all exponents, and another all moments.
namespace driftmix::simd {

/// One sample, centred so that its squares keep their digits.
struct CentredSample {
  static constexpr Index row_multiple = 32;

  Eigen::MatrixXf x;            ///< Padded to a multiple of `row_multiple` rows.
  Eigen::VectorXf log_weights;  ///< Relative to the largest. Padding has no weight.
  Index rows;
  double total;  ///< Of the relative weights.
  Vector centre;
  double sigma;  ///< The kernel's width.
};

/// A mixture for each sample, and the part of the work that one thread takes.
struct MixtureBatch {
  const Matrix& means;  ///< One per column.
  const std::vector<Matrix>& covariances;
  CovarianceShape shape;
  const std::vector<CentredSample>& samples;
  Index part;
  Index parts;
  std::vector<float>& scratch;  ///< It grows as needed.
};

/// The sum over the samples i of `importance[i] (w' I w - 2 w' J)`, where w is column i of `weights`.
struct BatchSlopes {
  const Matrix& weights;
  const Vector& importance;
  Matrix& by_means;
  std::vector<Matrix>& by_covariances;  ///< A sphere gets the mean of its diagonal on each entry.
};

/// Writes J into this part's columns of `out`, which has one for each sample.
void batch_cross_terms(const MixtureBatch& batch, Matrix& out);
/// Writes I for these samples, each flattened into a column of `out`.
void batch_overlaps(const MixtureBatch& batch, Stride samples, Matrix& out);
/// Adds this part of the derivatives.
void add_batch_slopes(const MixtureBatch& batch, const BatchSlopes& slopes);

}  // namespace driftmix::simd
