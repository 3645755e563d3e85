#pragma once

#include "core/additive/likelihood/cell_likelihood.hpp"
#include "core/additive/regression.hpp"

// The additive engine. Each value is x_j = m_j + exp(v_j) z_j, where z_j has the skew s_j, and all values share
// Student's tails and one correlation matrix. Each of m, v and s is a sum of terms in the time and any covariates.
//
// It seeks the posterior mode of
//
//   sum over rows of w log p(cells | m, v, s, tails, correlation)  -  sum over terms of b' K^-1 b / 2,
//
// where p is a density for an exact cell and a probability for a range, and K is the prior of a term's coefficients b,
// which the marginal likelihood chooses. As in REML, the scale allows for what the location has fitted away. A cycle
// takes a step of Fisher scoring for each of m, v and s, in which a far row has little weight.
namespace driftmix {

/// One value's cells in standard units, one for each row. Only a value that is fitted alone may have ranges.
struct ValueCells {
  std::vector<Interval> cells{};
  double least_variance = 0;
};

struct ValueFit {
  Predictor location;
  Predictor log_scale;
  Predictor skew;

  [[nodiscard]] Placement at(Index row) const {
    return Placement::of_predictors(location.values[row], log_scale.values[row], skew.values[row]);
  }
};

struct DistributionalFit {
  std::vector<ValueFit> values{};
  Tails tails{};
  Matrix correlation{};
  double log_likelihood = 0;

  [[nodiscard]] double complexity() const;
  /// For one value: the exact cells, and a draw from within each other range. Draws are stratified among neighbouring
  /// rows, so that they add little noise.
  [[nodiscard]] Vector completed(const std::vector<Interval>& cells, std::uint64_t seed) const;
};

enum class Family { gaussian, symmetric, skewed };
/// A rough fit tries few penalties, and its scale has few terms.
enum class Thoroughness { rough, full };

[[nodiscard]] DistributionalFit fit_distributional(const Regression& regression, const std::vector<ValueCells>& values,
                                                   Family family, Thoroughness thoroughness = Thoroughness::full);

}  // namespace driftmix
