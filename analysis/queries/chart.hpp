#pragma once

#include "core/io/csv_writer.hpp"
#include "driftmix/model.hpp"

namespace driftmix {

/// The quantiles of value `j` alone. Where they have no closed form, they come from draws.
[[nodiscard]] Vector marginal_quantiles(const Distribution& distribution, Index j, const Vector& p);

struct ChartOptions {
  std::vector<double> p{};        ///< The centiles to draw, as probabilities. By default those of growth charts.
  double level = 0.95;            ///< Of their bands, where the model has a covariance. Zero leaves them out.
  std::string what = "centiles";  ///< Or "density", for the density of each value over time.
};

/// What `plots/` draws a model from: the `centiles` of up to four coordinates, the `weights`, any `densities`,
/// `velocities` or `effects`, and as `points` a sample of `data`, which may be null. The provenance holds the labels.
/// Throws InputError for over 24 groups.
[[nodiscard]] ResultFolder chart_tables(const Model& model, const Observations* data, const ChartOptions& options = {});

}  // namespace driftmix
