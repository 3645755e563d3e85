#pragma once

#include <filesystem>
#include <map>

#include "core/data/frame.hpp"
#include "core/io/json.hpp"

namespace driftmix {

/// Tables by name. In a folder, each is the file NAME.csv.
using Frames = std::map<std::string, Frame>;

void save_frames(const Frames& frames, const std::filesystem::path& folder);

/// What a command leaves in a folder, and all that its report is drawn from.
struct ResultFolder {
  Frames tables;
  Json provenance;

  /// Writes the tables, and then provenance.json.
  void save(const std::filesystem::path& folder) const;
};

}  // namespace driftmix
