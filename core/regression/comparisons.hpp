#pragma once

#include "core/additive/regression.hpp"
#include "driftmix/estimator.hpp"

// An effect is a comparison of some rows with themselves under other covariates (standardisation, or g-computation).
namespace driftmix {

/// Something that a regression says of a value in each context, such as its median.
struct Aspect {
  std::string name;
  bool is_ratio;
  std::vector<AdditiveFunction> predictors;  ///< With errors, which are taken to be independent of one another.
  /// From the predictors' values: the aspect, and then its derivative by each of them.
  std::function<Vector(const Vector&)> of;
};

/// A row for each level against the first, or each site against all; for the slope and the bend of each number, and
/// the slope over time; for how all but the sites change with time; and for the pairs of covariates for which
/// `location` has strong evidence. Bends and interactions are only of the first aspect. Errors come from the delta
/// method.
[[nodiscard]] std::vector<Effect> compared(const FitTask& task, const Regression& regression, const Predictor& location,
                                           const std::string& value, const std::vector<Aspect>& aspects);

}  // namespace driftmix
