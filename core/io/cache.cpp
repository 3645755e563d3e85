#include "core/io/cache.hpp"

#include "core/base/strings.hpp"
#include "core/io/files.hpp"

namespace driftmix {
namespace {

// The standard tag, by which backup programs pass over a folder.
constexpr const char* cache_tag_name = "CACHEDIR.TAG";
constexpr std::string_view cache_tag = "Signature: 8a477f597d28d172789f06886806bc55\n# A cache of driftmix.\n";

}  // namespace

Cache::Cache(std::filesystem::path folder, std::string program)
    : folder_(std::move(folder)), program_(std::move(program)) {
  namespace fs = std::filesystem;
  if (is_at(folder_)) return;
  if (fs::exists(folder_) && !(fs::is_directory(folder_) && fs::is_empty(folder_)))
    throw InputError("{} holds other things than a cache; choose a new or empty folder", folder_.string());
  write_file(folder_ / cache_tag_name, cache_tag);
  std::error_code not_ours;
  fs::permissions(folder_, fs::perms::owner_all, not_ours);
}

bool Cache::is_at(const std::filesystem::path& folder) {
  std::error_code unreadable;
  const std::filesystem::path tag = folder / cache_tag_name;
  return std::filesystem::is_regular_file(tag, unreadable) && read_bytes(tag) == cache_tag;
}

std::filesystem::path Cache::path_of(const std::string& slot) const {
  return folder_ / fmt::format("{:016x}", stable_hash(slot));
}

std::string Cache::seal(const std::string& key, std::string_view result) const {
  return fmt::format("{:016x}{:016x}", stable_hash(program_ + key), std::hash<std::string_view>()(result));
}

std::optional<std::string> Cache::find(const std::string& slot, const std::string& key) const {
  constexpr std::size_t seal_size = 32;
  if (!keeps() || !std::filesystem::is_regular_file(path_of(slot))) return std::nullopt;
  const std::string entry = read_bytes(path_of(slot));
  std::string result = entry.substr(std::min(seal_size, entry.size()));
  if (!entry.starts_with(seal(key, result))) return std::nullopt;
  return result;
}

void Cache::keep(const std::string& slot, const std::string& key, const std::string& result) const {
  if (keeps()) write_file(path_of(slot), seal(key, result) + result, Sync::later);
}

}  // namespace driftmix
