#pragma once

#include "casestudy/read/records.hpp"
#include "core/io/documents.hpp"

namespace driftmix::cgm {

/// One table among a trial's files, archives and workbooks.
struct Source {
  std::filesystem::path path;  ///< Inside an archive or a workbook, that counts as a folder.
  bool named;                  ///< The user named it, so it must be readable.
  bool packed;
  std::optional<FileContent> content{};
  TextSource other{};              ///< Kept only where there is no `content`, as it may be the roster.
  std::filesystem::path folder{};  ///< That of a sheet is its workbook's.
};

/// Reads the files in parallel, and visits their tables in the order of their paths.
void for_each_source(const TrialFiles& files, Notes& notes, const std::function<void(Source&)>& visit);

}  // namespace driftmix::cgm
