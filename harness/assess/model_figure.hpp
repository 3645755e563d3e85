#pragma once

#include <filesystem>

#include "core/model/model.hpp"

namespace driftmix {

/// The tables from which `plots/` draws a model: centiles of up to four coordinates, weights, and a sample of `data`.
void write_figure_tables(const Model& model, const Series* data, const std::filesystem::path& folder);

}  // namespace driftmix
