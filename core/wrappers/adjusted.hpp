#pragma once

#include "core/additive/likelihood/cell_likelihood.hpp"
#include "core/additive/terms/basis.hpp"
#include "core/wrappers/trend.hpp"
#include "driftmix/process.hpp"

namespace driftmix {

/// One value's regression on the time and the covariates. It carries the value, at its centile, to the baseline: the
/// same time, with the covariates' terms at their mean.
struct Adjustment {
  std::string name;
  double centre;  ///< With `spread`, the standard units of the regression.
  double spread;
  AdditiveFunction location;
  AdditiveFunction log_scale;
  AdditiveFunction skew;
  /// The deviations among sites of the level, of what the slope adds at the first and the last time, and of the log
  /// scale.
  Eigen::Vector4d among_sites = Eigen::Vector4d::Zero();

  /// A fitted row's standard value, at the baseline. Its residual grows by what the effects have fitted away.
  [[nodiscard]] double at_baseline(const AdditiveBasis& basis, const SparseRow& row, double x) const;
};

struct Adjustments {
  AdditiveBasis basis;
  std::vector<Adjustment> values{};
  std::optional<Index> site{};  ///< Its place among the covariates.
  Vector site_rows{};           ///< How many each site had.
};

/// A process of the time and the covariates, from one of the values at the baseline.
[[nodiscard]] ProcessPtr adjusted(ProcessPtr baseline, Adjustments adjustments);
/// The same for one value that no method has fitted. Its residuals have these tails, and its baseline goes on by
/// `trend`.
[[nodiscard]] ProcessPtr regression_alone(Adjustments adjustments, Tails tails, Trend trend);

}  // namespace driftmix
