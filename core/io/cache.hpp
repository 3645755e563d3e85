#pragma once

#include <filesystem>
#include <optional>
#include <string>

namespace driftmix {

/// A folder of results that later runs may use. Each `slot` holds one, with the `key` of all that it was computed from,
/// so a new result replaces the one that it outdates. One that is damaged counts as absent.
class Cache {
 public:
  /// Keeps nothing.
  Cache() = default;
  /// `program` stands for the code, whose change outdates every result. A new folder is open to its owner alone. Throws
  /// InputError for one that holds other things.
  Cache(std::filesystem::path folder, std::string program);

  [[nodiscard]] static bool is_at(const std::filesystem::path& folder);

  [[nodiscard]] bool keeps() const { return !folder_.empty(); }
  [[nodiscard]] std::optional<std::string> find(const std::string& slot, const std::string& key) const;
  void keep(const std::string& slot, const std::string& key, const std::string& result) const;

 private:
  [[nodiscard]] std::filesystem::path path_of(const std::string& slot) const;
  [[nodiscard]] std::string seal(const std::string& key, std::string_view result) const;

  std::filesystem::path folder_;
  std::string program_;
};

}  // namespace driftmix
