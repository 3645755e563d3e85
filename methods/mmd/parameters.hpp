#pragma once

#include "methods/mmd/discrepancy.hpp"
#include "methods/mmd/layout.hpp"

namespace driftmix {

/// Components as one unconstrained vector, each in a `ComponentLayout`.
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
  ComponentLayout layout_;
  Matrix floors_;
  Components components_;
  std::vector<Matrix> factors_;
  Vector values_;
};

}  // namespace driftmix
