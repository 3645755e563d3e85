#pragma once

#include "analysis/queries/chart.hpp"

namespace driftmix {

[[nodiscard]] inline ResultFolder figure_tables(const Model& model, const Series* data) {
  const Observations rows{data != nullptr ? *data : Series()};
  return chart_tables(model, &rows);
}

}  // namespace driftmix
