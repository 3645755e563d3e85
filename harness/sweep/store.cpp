#include "harness/sweep/store.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>

#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "core/io/outputs.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;

constexpr const char* manifest_name = "provenance.json";
constexpr Index format_version = 2;

std::string checksum(const std::string& result) { return fmt::format("{:016x}", stable_hash(result)); }

}  // namespace

Store::~Store() {
  if (lock_ >= 0) close(lock_);
}

void Store::lock() {
  if (!fs::exists(folder_ / "runs" / ".lock")) check_result_folder(folder_, sweep_results);
  std::error_code problem;
  fs::create_directories(folder_ / "runs", problem);
  lock_ = open((folder_ / "runs" / ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (lock_ < 0)
    throw std::runtime_error(
        fmt::format("cannot write to {}: {}", folder_.string(), problem ? problem.message() : std::strerror(errno)));
  // Some cluster file systems have no locks. Results are still safe there; two sweeps would only repeat work.
  if (flock(lock_, LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) return;
    fmt::print(stderr, "another driftmix is writing to {}; waiting for it\n", folder_.string());
    flock(lock_, LOCK_EX);
  }
  remove_partial_files();
}

void Store::settle() const {
  remove_partial_files();
  if (syncfs(lock_) != 0)
    throw std::runtime_error(fmt::format("cannot write to {}: {}", folder_.string(), std::strerror(errno)));
}

/// What a killed writer left.
void Store::remove_partial_files() const {
  std::error_code ignored;
  for (const fs::path& folder : {folder_, folder_ / "runs", folder_ / "runs" / "loaded"}) {
    for (const auto& entry : fs::directory_iterator(folder, ignored)) {
      if (entry.path().extension() == ".part" && entry.path().filename().string().starts_with('.'))
        fs::remove(entry.path(), ignored);
    }
  }
}

bool Store::has_manifest() const { return fs::exists(folder_ / manifest_name); }

Store::Manifest Store::manifest() const {
  if (!has_manifest()) throw InputError("{} is not a result folder: it has no {}", folder_.string(), manifest_name);
  try {
    const Json saved = parse_json(read_text(folder_ / manifest_name, {.max_bytes = std::size_t{64} << 20U}));
    expect(saved.at("format") == sweep_results, "it does not describe a sweep");
    expect(load_integer(saved, "version", 1, 1000000) <= format_version, "a newer driftmix wrote it; upgrade");
    expect(saved.at("builds").is_array(), "'builds' is not a list");
    return {Plan::load(saved.at("study")), saved.at("study_file"), saved.at("builds")};
  } catch (const std::exception& error) {
    throw InputError("cannot use {}: {}", (folder_ / manifest_name).string(), excerpt(error.what(), 200));
  }
}

void Store::save(const Manifest& manifest) const {
  const Json saved{{"format", sweep_results},
                   {"version", format_version},
                   {"study", manifest.plan.save()},
                   {"study_file", manifest.study_file},
                   {"builds", manifest.builds}};
  write_file(folder_ / manifest_name, dump_json(saved, 1) + '\n');
}

fs::path Store::path_of(const std::string& key) const { return folder_ / "runs" / (key + ".json"); }

std::optional<RunResult> Store::result(const std::string& key) const {
  const std::optional<Json> saved = find(key);
  return saved ? std::optional(RunResult::load(*saved)) : std::nullopt;
}

std::optional<Json> Store::find(const std::string& key) const {
  if (!fs::exists(path_of(key))) return std::nullopt;
  try {
    Json saved = parse_json(read_text(path_of(key), {.max_bytes = std::size_t{16} << 20U}));
    if (saved.at("key") == key && saved.at("checksum") == checksum(dump_json(saved.at("result"))))
      return std::move(saved.at("result"));
  } catch (const std::exception&) {
    // Reported below.
  }
  fmt::print(stderr, "{} is damaged, and counts as missing\n", path_of(key).string());
  return std::nullopt;
}

void Store::remove(const std::string& key) const { fs::remove(path_of(key)); }

fs::path Store::record_path(const std::string& name) const {
  return folder_ / "runs" / "loaded" / fs::path(name + ".json").filename();
}

Json Store::record(const std::string& name) const {
  try {
    return parse_json(read_text(record_path(name)));
  } catch (const InputError&) {
    return {};
  }
}

void Store::save(const std::string& key, Json result) const {
  const Json records = result.value("records", Json());
  for (const auto& [name, content] : records.items()) write_file(record_path(name), dump_json(content), Sync::later);
  result.erase("records");
  const std::string text = dump_json(result);
  write_file(path_of(key),
             fmt::format(R"({{"checksum":"{}","key":"{}","result":{},"version":{}}})"
                         "\n",
                         checksum(text), key, text, format_version),
             Sync::later);
}

}  // namespace driftmix
