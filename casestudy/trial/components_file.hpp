#pragma once

#include "casestudy/trial/analysis.hpp"
#include "core/io/table.hpp"

namespace driftmix::cgm {

/// The text of `components.csv`.
[[nodiscard]] std::string components_table(const std::vector<Analysis>& analyses);
/// The components that such a table has for the analysis of `dim` dimensions, if any.
[[nodiscard]] std::optional<Components> read_components(const Table& table, Index dim);

}  // namespace driftmix::cgm
