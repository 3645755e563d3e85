#include "harness/script/loaded_code.hpp"

#include <sys/stat.h>
#include <unistd.h>

#include <chrono>
#include <fstream>

#include "core/base/strings.hpp"
#include "harness/script/requirements.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;

/// In place of the digest of a file that was changed during the runs, so that which version they saw is unknown.
constexpr const char* unknown_version = "changed";

fs::path whole_path(const fs::path& path) { return fs::absolute(path).lexically_normal(); }

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// The files behind the words of the command that starts a script, or of its "#!" line.
std::vector<std::string> programs_of(const Entrant& script) {
  std::vector<std::string> words = interpreter_for(script.script, script.interpreter);
  if (words.empty() && script.script_text.starts_with("#!"))
    words = split(script.script_text.substr(2, script.script_text.find('\n') - 2), ' ');
  std::vector<std::string> programs;
  for (const std::string& word : words) {
    for (const fs::path folder : split(contains(word, "/") ? "." : variable("PATH") + ":.", ':')) {
      std::error_code ignored;
      if (!fs::is_regular_file(folder / word, ignored)) continue;
      programs.push_back(whole_path(folder / word));
      break;
    }
  }
  return programs;
}

/// All else that decides which files a script finds.
std::string setting_of(const Entrant& script) {
  Json parts = programs_of(script);
  for (const char* name : {"PYTHONPATH", "PYTHONHOME", "R_LIBS", "R_LIBS_USER", "R_LIBS_SITE"})
    parts.push_back(variable(name));
  return fmt::format("{:016x}", stable_hash(dump_json(parts)));
}

bool has_changed_since(const std::string& path, std::int64_t nanoseconds) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode) &&
         status.st_ctim.tv_sec * 1000000000 + status.st_ctim.tv_nsec >= nanoseconds;
}

}  // namespace

std::string file_digest(const fs::path& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) {
    std::set<std::string> names;
    for (const auto& entry : fs::directory_iterator(path, ignored)) names.insert(entry.path().filename());
    return fmt::format("{:016x}", stable_hash(dump_json(names)));
  }
  if (!fs::is_regular_file(path, ignored)) return "";
  std::ifstream file(path, std::ios::binary);
  std::string block(1 << 16, '\0');
  std::uint64_t hash = 0;
  while (file.read(block.data(), count(block)).gcount() > 0)
    hash = stable_hash(std::string_view(block).substr(0, file.gcount()), hash);
  return fmt::format("{:016x}", hash);
}

LoadedCode::LoadedCode(const Entrant& script, fs::path list, fs::path scratch)
    : script_(whole_path(script.script)),
      list_(std::move(list)),
      scratch_(std::move(scratch)),
      setting_(setting_of(script)),
      started_(std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count()),
      unread_{script_} {
  std::vector<std::string> known = programs_of(script);
  for (const std::string& file : declared(script.script_text, "uses"))
    known.push_back(whole_path(script_.parent_path() / file));
  for (const std::string& file : known) digests_[file] = file_digest(file);
}

/// Returns whether it has found anything new.
bool LoadedCode::read_list() {
  std::ifstream list(list_, std::ios::binary);
  list.seekg(read_);
  bool found = false;
  for (std::string line; std::getline(list, line) && !list.eof(); read_ += count(line) + 1) {
    if (line.size() < 3) continue;
    const std::string path = fs::path(line.substr(2)).lexically_normal();
    const auto is_in = [&](const fs::path& folder) { return path.starts_with((folder / "").string()); };
    if (unread_.contains(path) || is_in(scratch_) || is_in("/proc") || is_in("/sys") || is_in("/dev")) continue;
    if (line[0] == 'w') {
      unread_.insert(path);
      found = digests_.erase(path) > 0 || found;
    } else if (!digests_.contains(path)) {
      digests_[path] = file_digest(path);
      found = true;
    }
  }
  return found;
}

std::string LoadedCode::update(Json& records) {
  bool is_new = read_list() || name_.empty();
  for (auto& [path, digest] : digests_) {
    if (digest == unknown_version || !has_changed_since(path, started_)) continue;
    digest = unknown_version;
    is_new = true;
  }
  if (!is_new) return name_;
  Json record{{"setting", setting_}, {"files", Json::object()}};
  for (const auto& [path, digest] : digests_)
    record["files"][fs::path(path).lexically_relative(script_.parent_path())] = digest;
  name_ = fmt::format("{:016x}", stable_hash(dump_json(record)));
  records[name_] = std::move(record);
  return name_;
}

bool RecordCheck::is_current(const Json& record, const Entrant& script) {
  if (!record.is_object() || record.value("setting", "") != setting_of(script)) return false;
  const fs::path folder = whole_path(script.script).parent_path();
  for (const auto& [path, digest] : record.at("files").items()) {
    const auto [known, is_new] = digests_.try_emplace((folder / path).lexically_normal());
    if (is_new) known->second = file_digest(known->first);
    if (known->second != digest.get<std::string>()) return false;
  }
  return true;
}

}  // namespace driftmix
