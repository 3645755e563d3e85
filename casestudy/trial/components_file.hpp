#pragma once

#include "casestudy/trial/analysis.hpp"
#include "core/data/frame.hpp"

namespace driftmix::cgm {

/// The table `components.csv`.
[[nodiscard]] Frame component_frame(const std::vector<Analysis>& analyses);
/// The components that such a table has for the analysis of `dim` dimensions, if any.
[[nodiscard]] std::optional<Components> read_components(const Table& table, Index dim);

}  // namespace driftmix::cgm
