#pragma once

#include <Eigen/Core>
#include <vector>

#include "core/base/portable.hpp"

namespace driftmix {

using Vector = Eigen::VectorXd;
/// Column-major. Data has one row per point, so each coordinate is contiguous for the vector kernels.
using Matrix = Eigen::MatrixXd;
using MatrixView = Eigen::Ref<const Matrix>;
using VectorView = Eigen::Ref<const Vector>;
using Indices = std::vector<Index>;

template <class Container>
[[nodiscard]] Index count(const Container& items) {
  return static_cast<Index>(items.size());
}

[[nodiscard]] inline Vector to_vector(const std::vector<double>& values) {
  return Eigen::Map<const Vector>(values.data(), count(values));
}

}  // namespace driftmix
