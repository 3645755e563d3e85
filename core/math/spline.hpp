#pragma once

#include <array>

#include "driftmix/base.hpp"

namespace driftmix {

/// B-splines on [0, 1]. With no inner knots they span the polynomials of their degree.
struct SplineBasis {
  int degree = 0;  ///< Zero to three.
  Vector knots{};  ///< The inner knots, ascending, strictly inside (0, 1).

  /// The `degree + 1` functions that are not zero at a time, from number `first` on.
  struct Values {
    Index first = 0;
    std::array<double, 4> weights{};
  };

  [[nodiscard]] Index size() const { return degree + 1 + knots.size(); }
  [[nodiscard]] Values at(double t) const;
  /// The time at which each function peaks, roughly. Coefficients that are linear in these give a straight line.
  [[nodiscard]] Vector centres() const;
};

/// Up to `count` distinct inner knots, at the quantiles of ascending `times`.
[[nodiscard]] Vector quantile_knots(const Vector& times, Index count);

/// A basis evaluated at fixed times, for repeated least squares. Coefficients have one column per basis function, and
/// values one column per time.
class SplineDesign {
 public:
  SplineDesign(SplineBasis basis, const Vector& times);

  [[nodiscard]] const SplineBasis& basis() const { return basis_; }
  [[nodiscard]] Matrix evaluate(const Matrix& coefficients) const;
  /// The transpose of `evaluate`.
  [[nodiscard]] Matrix project(const Matrix& values) const;
  /// The matrix of the normal equations, under one weight per time.
  [[nodiscard]] Matrix gram(const Vector& weights) const;

 private:
  SplineBasis basis_;
  std::vector<SplineBasis::Values> rows_;
};

/// A function of time with one or more outputs.
struct Spline {
  SplineBasis basis;
  Matrix coefficients;

  [[nodiscard]] Vector operator()(double t) const;
  /// One of its outputs.
  [[nodiscard]] double output(double t, Index j = 0) const;
};

}  // namespace driftmix
