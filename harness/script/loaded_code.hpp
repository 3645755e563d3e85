#pragma once

#include <filesystem>
#include <map>
#include <set>

#include "core/io/json.hpp"
#include "driftmix/study.hpp"

// What a script loads is known only once it has run. So a result names a record of those files, and stands only while
// they are unchanged. A record has the script's `setting`, and under `files` the digest of each path from its folder.
// The digest is empty where a file would have taken another's place, had it been there.
namespace driftmix {

/// A hash of a file's bytes, or of the names in a folder. It is empty if there is no such file.
[[nodiscard]] std::string file_digest(const std::filesystem::path& path);

/// Makes the records of one script's runs, from the list that they write: a line "r PATH" for each file that one has
/// read or looked for, and "w PATH" for each that it has written.
class LoadedCode {
 public:
  /// It must be made before the first run. Files in `scratch` do not count.
  LoadedCode(const Entrant& script, std::filesystem::path list, std::filesystem::path scratch);

  /// The name of the record of all runs so far. If that is new, `records` gets the record under it.
  [[nodiscard]] std::string update(Json& records);

 private:
  bool read_list();

  std::filesystem::path script_;
  std::filesystem::path list_;
  std::filesystem::path scratch_;
  std::string setting_;
  std::int64_t started_;
  std::streamoff read_ = 0;
  std::map<std::string, std::string> digests_;
  std::set<std::string> unread_;  // These are written by the script, or are the script.
  std::string name_;
};

/// Says whether scripts would load today what a record lists. It reads each file once.
class RecordCheck {
 public:
  [[nodiscard]] bool is_current(const Json& record, const Entrant& script);

 private:
  std::map<std::filesystem::path, std::string> digests_;
};

}  // namespace driftmix
