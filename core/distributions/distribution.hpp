#pragma once

#include "driftmix/distribution.hpp"

namespace driftmix {

/// The share of `samples` at or below each row of `x`, in every coordinate.
[[nodiscard]] Vector empirical_cdf(const Matrix& samples, const MatrixView& x);

/// A rule for integrals over the line, whose panels are densest where the given points are and reach far past them.
struct Quadrature {
  static constexpr Index order = 4;  ///< Gauss-Legendre nodes per panel.
  Vector edges;
  Vector nodes;
  Vector weights;

  /// Panels end at about 150 order statistics of `samples`, and at every one of `breaks`.
  explicit Quadrature(Vector samples, const Vector& breaks = {});
  /// Panels from each of `starts` to the same entry of `ends`. It has no `edges`.
  [[nodiscard]] static Quadrature of_panels(const Vector& starts, const Vector& ends);

  /// The mass of `distribution` in each panel.
  [[nodiscard]] Vector masses(const Distribution& distribution) const;

 private:
  Quadrature() = default;
};

/// The CDF of a distribution of one value, by quadrature of its density. After the first, a call is cheap.
class IntegratedCdf {
 public:
  /// `distribution` must outlive it.
  explicit IntegratedCdf(const Distribution& distribution);
  [[nodiscard]] Vector operator()(const VectorView& x) const;
  /// The integral over the whole line.
  [[nodiscard]] double total() const { return below_[below_.size() - 1]; }

 private:
  const Distribution& distribution_;
  Vector edges_;
  Vector below_;
};

}  // namespace driftmix
