#pragma once

#include "core/simd/kernels.hpp"

namespace driftmix {

/// The linear part of a network's layer, whose weights are a stretch of all the parameters. A bias is the weight of an
/// input that is always one.
struct DenseLayer {
  Index first;
  Index reads;
  Index writes;

  [[nodiscard]] Index end() const { return first + reads * writes; }
  /// The layer whose weights come next.
  [[nodiscard]] DenseLayer next(Index its_reads, Index its_writes) const { return {end(), its_reads, its_writes}; }

  // In double precision, the weights are a matrix with a row for each output.

  [[nodiscard]] Eigen::Map<Matrix> weights(Vector& parameters) const { return {&parameters[first], writes, reads}; }
  [[nodiscard]] Eigen::Map<const Matrix> weights(const Vector& parameters) const {
    return {&parameters[first], writes, reads};
  }
  void apply(const double* parameters, const double* in, double* out) const {
    simd::combine_columns(parameters + first, writes, reads, in, out);
  }
  /// Writes the derivatives by the input, and adds those by the weights.
  void pull_back(const double* parameters, const double* in, const double* by_out, double* by_in,
                 double* by_parameters) const {
    simd::add_outer(by_parameters + first, writes, reads, by_out, in);
    simd::dot_columns(parameters + first, writes, reads, by_out, by_in);
  }

  // For a batch in single precision, each output's weights lie together.

  void apply(const float* parameters, Index batch, const float* in, float* out) const {
    simd::set_product(in, batch, reads, parameters + first, {0, writes, 1}, out);
  }
  /// Adds the derivatives by the inputs, and writes those by the weights.
  void pull_back(const float* parameters, Index batch, const float* in, const float* by_out, float* by_in,
                 float* by_parameters) const {
    simd::cross_products(in, batch, reads, by_out, writes, by_parameters + first);
    simd::add_product(by_out, batch, writes, parameters + first, reads, 1, reads, by_in);
  }
};

}  // namespace driftmix
