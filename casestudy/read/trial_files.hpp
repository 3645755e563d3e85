#pragma once

#include <filesystem>

#include "casestudy/read/export_file.hpp"
#include "core/io/files.hpp"

namespace driftmix::cgm {

struct TrialFiles {
  std::vector<std::filesystem::path> paths;  ///< Files, and folders to search.
  std::filesystem::path roster{};            ///< By default, any roster among `paths` is used.
  ReadOptions options{};
  bool skip_crossover = false;                ///< Leave out JDRF's files from after the controls received CGM.
  std::vector<std::string> subjects{};        ///< Keep only these ids.
  std::vector<Document> documents{};          ///< Exports that are already in memory.
  std::optional<Document> roster_document{};  ///< In place of `roster`.
  std::vector<FramePtr> frames{};             ///< Tables of readings with typed columns.
  FramePtr roster_frame{};                    ///< In place of `roster`.
};

/// Reads every export, and accounts for every row. A file that is named must be readable; in a folder, files that are
/// no CGM data are skipped with a note. Ids never come from cells or file names that could hold a person's name.
[[nodiscard]] Trial read_trial(const TrialFiles& files, Notes& notes);

}  // namespace driftmix::cgm
