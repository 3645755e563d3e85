#pragma once

#include <memory>
#include <optional>

#include "core/math/linalg.hpp"
#include "methods/moving/curves.hpp"
#include "methods/moving/scatter.hpp"
#include "methods/moving/shape_formulas.hpp"

// A moving component's covariance is exp(scale(t)) times shape(t). This file fits both, and chooses their structure.
namespace driftmix {

struct Shape {
  ShapeForm form = ShapeForm::diagonal;
  Index rank = 0;                   ///< Of a factor form: that many directions stand out from a sphere.
  Spline matrices;                  ///< Flattened; constant, or linear between knots.
  std::vector<Whitener> whiteners;  ///< One if constant, and otherwise one per time.
  std::vector<Vector>
      precisions{};  ///< Those of the whiteners, as trace weights for the scatter that it was fitted to.

  [[nodiscard]] const Whitener& at(Index time) const { return whiteners[whiteners.size() > 1 ? time : 0]; }
  [[nodiscard]] double parameter_count() const;
};

/// The basis of a shape with this many inner knots, or of `moving::constant_shape`.
[[nodiscard]] SplineBasis shape_basis(const Vector& times, Index knots);

struct Covariances {
  Sharing sharing = Sharing::none;
  std::vector<std::shared_ptr<const Shape>> shapes;  ///< One per component, as are the scales.
  std::vector<Curve> scales;

  /// Unit covariances, to start from.
  [[nodiscard]] static Covariances unit(Index components, Index dim, const CurveMenu& menu,
                                        std::optional<ShapeForm> form);
  [[nodiscard]] bool diagonal() const;
  [[nodiscard]] double cost(const CurveMenu& menu) const;

  /// Refits with the same structure, but for what the components that have `changed` have to themselves.
  void improve(const std::vector<Scatter>& scatters, const CurveMenu& menu, const Indices& changed,
               std::optional<ShapeForm> form);
  /// Refits with the structure that has the best penalised likelihood. `form`, if given, is the only one considered.
  void choose(const std::vector<Scatter>& scatters, const CurveMenu& menu, std::optional<ShapeForm> form);
};

}  // namespace driftmix
