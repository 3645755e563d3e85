#pragma once

#include <algorithm>
#include <cmath>

#include "core/base/portable.hpp"

// What keeps EM away from the spurious maxima of the likelihood.
namespace driftmix::moving {

// Fractions of a row, spread over all times.
inline constexpr double weight_prior = 0.25;   ///< Keeps every weight above zero.
inline constexpr double variance_prior = 0.3;  ///< It has the components' mean variance, and stops a collapse.

inline constexpr double least_mass = 1e-6;  ///< A component has no moments at a time where it has fewer rows.

/// Makes up a scatter for the rows that the mean's `coefficients` have used up.
[[nodiscard]] constexpr double scatter_inflation(double mass, Index coefficients) {
  return mass / std::max(mass - static_cast<double>(coefficients), mass / 3);
}

/// Where a component has a row or two at some time and its mean bends to them, their residuals vanish and its variance
/// would collapse there. These many rows of the components' mean variance make up for that: those that the mean has
/// used, above those that are left. `leverage` is at most one, so there are none where `mass` reaches `ample_mass`.
[[nodiscard]] constexpr double interpolated_rows(double mass, double leverage) {
  return std::max(2 * std::min(leverage, mass) - mass, 0.0);
}
inline constexpr double ample_mass = 2;

/// A component that little more than interpolates its rows is a spurious maximum of the likelihood.
[[nodiscard]] constexpr bool spurious(double mass, Index coefficients) {
  return mass < 2 + 2 * static_cast<double>(coefficients);
}

}  // namespace driftmix::moving
