#pragma once

#include "analysis/charts/chart.hpp"

namespace driftmix {

/// One value of one group, as a chart draws it.
struct ChartedValue {
  Model model;  ///< At the covariates of the curves.
  Index place;  ///< Among all values.
  Vector times;
  Vector is_seen;  ///< For each of those: whether rows like the curves' were observed near it.
  Series rows;     ///< Those that have the value. There may be none.
};

/// The tables `centiles`, `densities`, `masses`, `probabilities`, `shares` and `dots`, each with `coordinate` for the
/// value's place. At most `rows_drawn` become dots.
[[nodiscard]] Frames value_tables(const ChartedValue& value, const ChartOptions& options, Index rows_drawn);

}  // namespace driftmix
