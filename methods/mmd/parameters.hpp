#pragma once

#include <string>

#include "methods/mmd/discrepancy.hpp"

namespace driftmix {

enum class CovarianceShape { full, diagonal, spherical };

[[nodiscard]] CovarianceShape covariance_shape(const std::string& name);

/// Components as one unconstrained vector. Each has its mean and a Cholesky factor L with a logged diagonal, and its
/// covariance is L L' plus a diagonal floor.
class ComponentParameters {
 public:
  /// `start` is projected to `shape`. `floors` has one column per component.
  ComponentParameters(const Components& start, CovarianceShape shape, Matrix floors);

  [[nodiscard]] Vector& values() { return values_; }
  [[nodiscard]] const Components& components() const { return components_; }
  /// Brings `components` in line with `values`.
  void unpack();
  /// The chain rule, from derivatives by the components to those by `values`.
  void pull_back(const Components& gradient, Vector& out) const;

 private:
  [[nodiscard]] Index stride() const;

  CovarianceShape shape_;
  Matrix floors_;
  Components components_;
  std::vector<Matrix> factors_;
  Vector values_;
};

}  // namespace driftmix
