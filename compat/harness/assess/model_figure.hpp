#pragma once

#include "analysis/model_figure.hpp"
#include "core/io/files.hpp"

namespace driftmix {

/// `figure_tables` as files, with the labels in labels.json. It serves programs written for earlier releases.
inline void write_figure_tables(const Model& model, const Series* data, const std::filesystem::path& folder) {
  const ResultFolder figure = figure_tables(model, data);
  figure.save(folder);
  write_file(folder / "labels.json", dump_json(figure.provenance));
}

}  // namespace driftmix
