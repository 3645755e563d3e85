#pragma once

#include <string>

#include "core/math/gaussian_factor.hpp"
#include "driftmix/base.hpp"

// The hot loops. Each is compiled for several instruction sets and picks the best one at run time, so a binary built
// here also runs on an older machine. None allocates. Points are the rows of `x`.
namespace driftmix::simd {

/// out[i] = |x[i] - centre|^2
void squared_distances(const MatrixView& x, const double* centre, double* out);
/// out[i] = |root (x[i] - centre)|^2, for a lower triangular `root`, or for its diagonal alone.
void mahalanobis(const MatrixView& x, const double* centre, const Matrix& root, bool diagonal, double* out);
/// out[i] = weights[i] exp(scale q[i] + shift), with weights of one if null. Returns the sum. `out` may be `q`.
double exp_sum(const double* q, Index n, double scale, double shift, const double* weights, double* out);
/// Multiplies masses[i] by the standard normal CDF at scale (x[i] - centre).
void multiply_by_normal_cdf(const double* x, Index n, double centre, double scale, double* masses);
/// Adds the moments of x[i] - centre under `weights` to `first`, and to the lower triangle or diagonal of `second`.
void add_moments(const MatrixView& x, const double* centre, const double* weights, bool diagonal, double* first,
                 Matrix& second);
/// The same with the whole lower triangle, from the points whose weights exceed `least`. It is the quicker for many
/// coordinates, of which it takes up to 1,536.
void add_sparse_moments(const MatrixView& x, const double* centre, const double* weights, double least, double* first,
                        Matrix& second);
/// Turns each row of log odds into shares that sum to `weights[i]`. Returns the weighted sum of the rows' log totals,
/// which it also writes to `log_totals`.
double normalise_rows(Eigen::Ref<Matrix> log_odds, const double* weights, double* log_totals);
/// Log odds as that needs them: without minus infinity, or the NaN of a distance that overflowed.
[[nodiscard]] constexpr double usable_log(double value) { return value > -1e300 ? value : -1e300; }
/// The number of points that exceed `corner` in no coordinate.
[[nodiscard]] Index count_below(const MatrixView& x, const double* corner);
/// Each point's nearest column of `centres`, the first of any that tie, and its squared distance.
void nearest_centres(const MatrixView& x, const Matrix& centres, double* squares, Index* labels);

/// Overwrites the lower triangle of `a` with the inverse of its Cholesky factor, as `small::invert_factor` does.
void invert_factor(Matrix& a);
/// out = root' root, for a lower triangular `root`.
void lower_gram(const Matrix& root, Matrix& out);

/// A matrix or its transpose.
struct Strided {
  const double* data;
  Index row_step;
  Index column_step;
};
/// out += a b. With `lower_only`, what lies above the diagonal may be left out.
void multiply_into(const Strided& a, const MatrixView& b, Matrix& out, bool lower_only);

/// Some of a set of Gaussians, seen through a Gaussian kernel of width `sigma`.
struct GaussianPairs {
  const Matrix& means;  ///< One per column.
  const std::vector<Matrix>& covariances;
  CovarianceShape shape;
  const Indices& which;
  double sigma;
};
/// Where to add `scale` times the derivatives of `weights' out weights`.
struct PairSlopes {
  const double* weights;
  double scale;
  Matrix& by_means;
  std::vector<Matrix>& by_covariances;
};
/// out(a, b) = the kernel's mean between Gaussians which[a] and which[b]. `slopes` may be null. `scratch` grows as
/// needed.
void kernel_means(const GaussianPairs& pairs, const PairSlopes* slopes, Matrix& out, std::vector<double>& scratch);

// A hidden layer for one input. `a` is column-major, with `rows` rows.

/// y = a x
void combine_columns(const double* a, Index rows, Index cols, const double* x, double* y);
/// y = a' x
void dot_columns(const double* a, Index rows, Index cols, const double* x, double* y);
/// a += u v'
void add_outer(double* a, Index rows, Index cols, const double* u, const double* v);
void tanh_in_place(double* values, Index n);

// Layers for batches in single precision. Each feature is a column of `batch` values, a multiple of `batch_multiple`.

inline constexpr Index batch_multiple = 32;

/// y[:, o] += sum over i of x[:, i] w[i input_stride + o output_stride]
void add_product(const float* x, Index batch, Index inputs, const float* w, Index input_stride, Index output_stride,
                 Index outputs, float* y);
/// y[:, o] = sum over i of x[:, i] w[i + o inputs], for each o of `outputs`
void set_product(const float* x, Index batch, Index inputs, const float* w, Stride outputs, float* y);
/// w[i + o inputs] = x[:, i]' y[:, o]
void cross_products(const float* x, Index batch, Index inputs, const float* y, Index outputs, float* w);
void exp_in_place(float* values, Index n);
void log_in_place(float* values, Index n);
/// Turns each x into x / (1 + exp(-x)), and writes the derivative to `slopes`.
void silu_in_place(float* values, Index n, float* slopes);

/// Where `distance_pulls` writes, with r(i, j) = |x[i] - y[j]|.
struct Pulls {
  float* distances;  ///< For each i, the sum of weights[j] r(i, j).
  float* totals;     ///< For each i, the sum of its `pairs`.
  float* pairs;      ///< weights[j] / r(i, j), in a column for each j; zero where the points coincide.
};
void distance_pulls(const float* x, Index batch, Index dim, const float* y, Index others, const float* weights,
                    const Pulls& out);

/// The name of the instruction set in use.
[[nodiscard]] std::string instruction_set();

}  // namespace driftmix::simd
