#pragma once

#include "core/additive/residual_shape.hpp"
#include "core/additive/smoother.hpp"

// x_j = m_j(t) + exp(v_j(t)) z_j, where each z_j has the skew s_j(t), and all share Student's tails and one correlation
// matrix. Each of m, v and s is a smooth term of its own.
namespace driftmix {

struct LocationScaleSettings {
  enum class Family { gaussian, symmetric, skewed };
  Family family = Family::skewed;
  double caution = 1;
  Index most_knots = Smoother::usual_knots;
};

struct LocationScaleFit {
  Spline location;
  Spline log_scale;
  Spline skew;  ///< As `Skew::of_predictor` takes it.
  Tails tails;
  Matrix correlation;
  /// For one value: the variances of the errors of m, v and s, each in the normal score that it moves.
  Spline variances;
  RandomEffects effects;         ///< Those of the first value.
  bool has_day_effects = false;  ///< In any value.
  double design_effect = 1;      ///< For the scale.
  double independent_rows = 0;   ///< For the level of the first value.
  double log_likelihood = 0;
  double complexity = 0;

  /// The rows' z, without their skew.
  [[nodiscard]] Matrix standardise(const Series& rows) const;
};

/// For rows in standard units, by turns of Fisher scoring in which a far row has little weight.
[[nodiscard]] LocationScaleFit fit_location_scale(const Series& sorted, const Vector& variance_floor,
                                                  const LocationScaleSettings& settings);

}  // namespace driftmix
