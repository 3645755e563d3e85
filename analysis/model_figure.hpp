#pragma once

#include "core/io/result_folder.hpp"
#include "core/model/model.hpp"

namespace driftmix {

/// What `plots/` draws a model from: the `centiles` of up to four coordinates, the `weights`, and as `points` a sample
/// of `data`, which may be null. The provenance holds the labels.
[[nodiscard]] ResultFolder figure_tables(const Model& model, const Series* data);

}  // namespace driftmix
