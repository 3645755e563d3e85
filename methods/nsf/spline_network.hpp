#pragma once

#include "driftmix/distribution.hpp"
#include "methods/nsf/rational_spline.hpp"

namespace driftmix {

/// Layers of rational splines, whose parameters come from a masked network of the time and the earlier coordinates.
/// The order of the coordinates reverses from layer to layer. Points are columns.
struct SplineNetwork {
  Index dim;
  Index layers;
  Index hidden;

  [[nodiscard]] Index size() const { return layers * (hidden * inputs() + outputs() * (inputs() + hidden)); }
  /// One for the parameters that keep each output blind to its own and later coordinates, and zero for the rest.
  [[nodiscard]] Vector mask() const;
  /// Parameters of the identity.
  [[nodiscard]] Vector initial(Rng& rng) const;

  [[nodiscard]] Vector log_density(const Vector& parameters, const Vector& t, Matrix points) const;
  /// The unmasked gradient of minus the weighted sum of the log densities.
  [[nodiscard]] Vector gradient(const Vector& parameters, const Vector& t, Matrix points, const Vector& weights) const;
  /// What the layers make of the points.
  [[nodiscard]] Matrix images(const Vector& parameters, const Vector& t, Matrix points) const;
  /// The points that the layers take to `noise`.
  [[nodiscard]] Matrix invert(const Vector& parameters, const Vector& t, Matrix noise) const;

  /// A layer reads its input, the time and a constant.
  [[nodiscard]] Index inputs() const { return dim + 2; }
  [[nodiscard]] Index outputs() const { return dim * RationalSpline::size; }
};

}  // namespace driftmix
