#include "core/io/outputs.hpp"

#include <set>

#include "core/base/strings.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;

/// A line for each file that was written into a folder. plots/common/files.py adds those of the report.
constexpr const char* list_of_files = ".driftmix-files";

std::set<std::string> listed_files(const fs::path& folder) {
  if (!fs::is_regular_file(folder / list_of_files)) return {};
  std::set<std::string> names;
  for (const std::string& name : split(read_bytes(folder / list_of_files), '\n')) {
    const fs::path within = fs::path(name).parent_path();
    if (within.empty() || within == "figures" || within == "tables") names.insert(name);
  }
  return names;
}

}  // namespace

std::string results_in(const fs::path& folder) {
  std::error_code unreadable;
  if (!fs::is_regular_file(folder / "provenance.json", unreadable)) return "";
  try {
    const std::string format = parse_json(read_text(folder / "provenance.json")).at("format");
    return format.starts_with("driftmix ") ? format : "";
  } catch (const std::exception&) {
    return "";  // Other programs write files of that name too.
  }
}

void check_result_folder(const fs::path& folder, const std::string& format) {
  if (!fs::exists(folder) || results_in(folder) == format) return;
  if (!fs::is_directory(folder))
    throw InputError("{} is a file, and {} takes a folder", folder.string(), option_name("out"));
  const bool holds_only_a_report = !fs::exists(folder / "provenance.json") && fs::exists(folder / list_of_files);
  for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
    const std::string name = entry.path().filename();
    if (is_hidden_name(name) || (holds_only_a_report && (name == "report.html" || entry.is_directory()))) continue;
    throw InputError("{} holds '{}', and no earlier results of this command; give {} a new or empty folder",
                     folder.string(), excerpt(name), option_name("out"));
  }
}

void check_replaceable(const fs::path& path, std::string_view kind,
                       const std::function<bool(std::string_view bytes)>& is_of_kind) {
  std::error_code missing;
  if (path == "-" || !fs::is_regular_file(path, missing) || fs::is_empty(path)) return;
  if (fs::equivalent(path, "/dev/stdout", missing) || is_of_kind(read_bytes(path))) return;
  throw InputError("{} is no {}, so it is not replaced; choose another name, or remove it first", path.string(), kind);
}

void refuse_overwriting(const fs::path& out, const std::vector<fs::path>& inputs) {
  std::error_code missing;
  for (const fs::path& input : inputs) {
    if (fs::equivalent(out, input, missing))
      throw InputError("{} would overwrite the input {}", option_name("out"), input.string());
    if (fs::is_regular_file(input, missing) &&
        fs::equivalent(out, fs::canonical(input, missing).parent_path(), missing))
      throw InputError("the folder of {} holds the input {}; give it one of its own", option_name("out"),
                       input.string());
  }
}

void ResultFolder::save(const fs::path& folder) const { save_results(*this, {}, folder); }

void save_results(const ResultFolder& results, const SpilledRows& spilled, const fs::path& folder) {
  const auto& [tables, provenance] = results;
  check_result_folder(folder, provenance.value("format", ""));
  std::set<std::string> stale = listed_files(folder);
  stale.insert("report.html");
  write_file(folder / "provenance.json", dump_json(provenance, 1));  // First, so that a killed run can be repeated.
  save_frames(tables, spilled, folder);
  std::string list;
  for (const auto& entry : tables) {
    stale.erase(entry.first + ".csv");
    list += entry.first + ".csv\n";
  }
  for (const std::string& name : stale) {
    if (fs::is_regular_file(folder / name)) fs::remove(folder / name);
  }
  write_file(folder / list_of_files, list);
}

}  // namespace driftmix
