#pragma once

#include "core/additive/distributional.hpp"
#include "core/wrappers/rounded.hpp"

namespace driftmix {

/// One value of a task, warped onto the whole line and standardised, with its regression.
struct RegressedValue {
  std::string name;
  Warp warp;
  std::optional<Rounding> rounding{};
  double centre = 0;
  double spread = 1;
  ValueCells standard{};
  double log_slopes = 0;  ///< Of the map to standard units, summed over the exact cells.
  DistributionalFit fit{};

  /// Without a fit. Throws InputError for a value that has no density.
  [[nodiscard]] static RegressedValue of(const FitTask& task, Index j, double power);

  [[nodiscard]] DistributionalFit regressed(const Regression& regression, Thoroughness thoroughness) const {
    return fit_distributional(regression, {standard}, Family::skewed, thoroughness);
  }
  [[nodiscard]] const ValueFit& predictors() const { return fit.values[0]; }
  [[nodiscard]] bool is_exact() const;
  /// From standard units to the user's.
  [[nodiscard]] double restored(double x) const {
    const double latent = centre + spread * x;
    return rounding ? rounding->value(latent) : warp.inverse(latent);
  }
};

/// The posterior mean of the power of a bounded value's warp, each of which is judged by a rough regression.
[[nodiscard]] double evident_power(const FitTask& task, Index j);

}  // namespace driftmix
