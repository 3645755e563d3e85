#pragma once

#include "casestudy/read/records.hpp"
#include "core/io/cache.hpp"
#include "core/io/documents.hpp"

namespace driftmix::cgm {

/// One table among a trial's files, archives and workbooks.
struct Source {
  std::filesystem::path path;  ///< Inside an archive or a workbook, that counts as a folder.
  bool named;                  ///< The user named it, so it must be readable.
  bool packed;
  std::optional<FileContent> content{};
  std::filesystem::path folder{};       ///< That of a sheet is its workbook's.
  std::vector<std::string> headings{};  ///< Where there is no `content`.
  std::optional<TextSource> roster{};   ///< The table itself, if it may be one.
};

/// What spares this process the work of reading. Neither changes a result.
struct ReadingAids {
  Cache cache{};
  /// Has `read_elsewhere` run for each request, and passes on each answer that comes, with its request's place.
  std::function<void(const std::vector<std::string>& requests, const std::function<void(Index, std::string)>& receive)>
      cluster{};
};

/// Reads the files in parallel, and visits their tables in the order of their paths.
void for_each_source(const TrialFiles& files, const ReadingAids& aids, Notes& notes,
                     const std::function<void(Source&)>& visit);

/// Nothing if this machine does not have that very file, or if it is one that the asker must read.
[[nodiscard]] std::optional<std::string> read_elsewhere(std::string_view request);

}  // namespace driftmix::cgm
