#include "harness/sweep/report.hpp"

#include <unistd.h>

#include "harness/sweep/tables.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {

ReportSource::ReportSource(std::filesystem::path folder) : folder_(std::move(folder)), tables_(folder_) {
  const Store store(folder_);
  if (!store.has_manifest()) throw InputError("{} is not a result folder: it has no provenance.json", folder_.string());
  if (!std::filesystem::exists(folder_ / "runs")) return;
  tables_ = scratch_.path();
  write_tables(store, tables_);
  Store(tables_).save(store.manifest());
}

std::filesystem::path ReportSource::usual_place() const {
  if (access(folder_.c_str(), W_OK) == 0) return folder_;
  return std::filesystem::canonical(folder_).filename().string() + "-report";
}

std::filesystem::path published_results(const std::filesystem::path& folder) {
  const bool by_name = !std::filesystem::is_directory(folder) && !folder.has_parent_path();
  std::filesystem::path found = by_name ? resources() / "results" / folder : folder;
  if (!Store(found).has_manifest())
    throw InputError("{} is neither a result folder nor a published study", folder.string());
  return found;
}

}  // namespace driftmix
