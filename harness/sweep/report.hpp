#pragma once

#include <filesystem>

#include "core/io/files.hpp"

namespace driftmix {

/// The tables from which a result folder's report is drawn. Those of a sweep are made afresh, so that they also cover
/// one that was killed or is still running. They last as long as this object.
class ReportSource {
 public:
  /// Throws InputError unless `folder` is from a sweep, a comparison or a CGM study.
  explicit ReportSource(std::filesystem::path folder);

  [[nodiscard]] const std::filesystem::path& tables() const { return tables_; }
  /// Where the report belongs: in the folder, or in NAME-report here if that is read-only.
  [[nodiscard]] std::filesystem::path usual_place() const;

 private:
  std::filesystem::path folder_;
  std::filesystem::path tables_;
  TemporaryFolder scratch_;
};

/// `folder`, or for a bare name that is no folder, the results of that name that come with driftmix.
[[nodiscard]] std::filesystem::path published_results(const std::filesystem::path& folder);

}  // namespace driftmix
