#pragma once

#include "driftmix/model.hpp"

namespace driftmix {

struct ChartOptions {
  std::vector<double> p{};  ///< The centiles to draw, as probabilities. By default those of growth charts.
  /// Of their bands, where the model has a covariance, and of prediction intervals. Zero leaves out the bands.
  double level = 0.95;
  std::string what{};  ///< "centiles" or "density". By default centiles, or the probabilities of a few discrete values.
  bool adjusts_rows = false;  ///< Each row is moved to its own centile at the covariates of the curves.
  bool log_axis = false;
  Vector next_visits{};  ///< Times at which to predict a history. By default they follow its last.
};

/// What `plots/` draws a model from, with the labels as its provenance. `data` and `history` may be null. Throws
/// InputError for over 24 groups.
[[nodiscard]] ResultFolder chart_tables(const Model& model, const Observations* data, const Observations* history,
                                        const ChartOptions& options = {});

}  // namespace driftmix
