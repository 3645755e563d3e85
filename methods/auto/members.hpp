#pragma once

#include <future>

#include "core/wrappers/trend.hpp"

namespace driftmix {

/// What `auto` may average. The first is steady, and the others can take any shape.
enum Member : Index { steady_curves, shaped_curves, moving_mixture, mixture_flow };
inline constexpr Index member_count = mixture_flow + 1;
inline constexpr std::array<const char*, member_count> member_names{"smooth-skewed", "smooth", "moving", "maf-mog"};

/// Some rows after their warps, with the curves that two of the members share.
class Members {
 public:
  /// Throws InputError for rows that have no density, such as a constant column.
  Members(const FitTask& task, Warps warps);
  /// With the posterior mean of the warps' powers, each of which is judged by the marginal likelihood of its curves.
  [[nodiscard]] static Members with_evident_warps(const FitTask& task);

  [[nodiscard]] const Warps& warps() const { return warps_; }
  [[nodiscard]] const LocationScaleFit& curves() const { return curves_; }
  [[nodiscard]] const Problem& problem() const { return problem_; }
  /// From the original values to those of the problem.
  [[nodiscard]] Matrix standardise(const Matrix& x) const;
  /// A fit to the problem, as a process of the original values. Unless it forecasts, it follows the curves' trend.
  [[nodiscard]] ProcessPtr restored(const Method& method, ProcessPtr standard) const;
  /// A process of the original values.
  [[nodiscard]] ProcessPtr fit(Member member) const;

 private:
  Warps warps_;
  Scaling scaling_;
  Problem problem_;
  LocationScaleFit curves_;          ///< Its log likelihood is of the original values.
  std::shared_future<Trend> trend_;  ///< Found once, by the first member that needs it.
};

}  // namespace driftmix
