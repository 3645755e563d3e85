#pragma once

#include "core/additive/cell_likelihood.hpp"
#include "core/additive/regression.hpp"

// x = m + exp(v) z for one value, where z has the skew s and Student's tails. Each of m, v and s is a sum of terms in
// the time and the covariates. A cell may be known only to lie in a range.
namespace driftmix {

struct DistributionalFit {
  AdditivePredictor location;
  AdditivePredictor log_scale;
  AdditivePredictor skew;
  Tails tails;
  double log_likelihood = 0;

  [[nodiscard]] Placement at(Index row) const {
    return Placement::of_predictors(location.values[row], log_scale.values[row], skew.values[row]);
  }
  [[nodiscard]] double complexity() const { return location.complexity + log_scale.complexity + skew.complexity; }
  /// The exact cells, and a draw from within each other range. Draws are stratified among neighbouring rows, so that
  /// they add little noise.
  [[nodiscard]] Vector completed(const std::vector<Interval>& cells, std::uint64_t seed) const;
};

enum class Thoroughness { rough, full };

/// For cells in standard units, one for each row of `regression`. A rough fit has few interactions, and no errors.
[[nodiscard]] DistributionalFit fit_distributional(const Regression& regression, const std::vector<Interval>& cells,
                                                   double least_variance, Thoroughness thoroughness);

}  // namespace driftmix
