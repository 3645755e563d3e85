#include "casestudy/read/trial_files.hpp"

#include <algorithm>
#include <regex>
#include <set>

#include "casestudy/read/roster.hpp"
#include "casestudy/trial/metrics.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/io/files.hpp"

namespace driftmix::cgm {
namespace {

namespace fs = std::filesystem;

/// Each file once, with whether the user named it.
std::map<fs::path, bool> list_files(const std::vector<fs::path>& paths) {
  std::map<fs::path, bool> files;
  for (const fs::path& path : paths) {
    if (!fs::is_directory(path)) {
      files[path.lexically_normal()] = true;
      continue;
    }
    for (auto entry = fs::recursive_directory_iterator(path); entry != fs::recursive_directory_iterator(); ++entry) {
      const std::string name = entry->path().filename();
      // A folder with provenance holds driftmix's own results, whose tables would pass for rosters and readings.
      if (name.starts_with('.') || name == "__MACOSX" ||
          (entry->is_directory() && fs::exists(entry->path() / "provenance.json"))) {
        entry.disable_recursion_pending();
      } else if (entry->is_regular_file()) {
        files.emplace(entry->path().lexically_normal(), false);
      }
    }
  }
  return files;
}

/// Meters and laboratories fill tables with the same headings as sensors do, but hours apart.
bool is_continuous(FileContent& content) {
  Index close = 0;
  Index gaps = 0;
  for (auto& [id, readings] : content.readings) {
    std::ranges::sort(readings);
    for (std::size_t i = 1; i < readings.size(); ++i) {
      const std::int64_t gap = readings[i].time - readings[i - 1].time;
      gaps += gap > 0 ? 1 : 0;
      close += gap > 0 && gap <= longest_step ? 1 : 0;
    }
  }
  return 2 * close > gaps;
}

bool in_id_order(const Subject& a, const Subject& b) {
  const auto key = [](const std::string& id) {
    const std::size_t stem = id.find_last_not_of("0123456789") + 1;
    return std::tuple(std::string_view(id).substr(0, stem), id.size(), std::string_view(id));
  };
  return key(a.id) < key(b.id);
}

class TrialReader {
 public:
  TrialReader(const TrialFiles& files, Notes& notes) : files_(files), notes_(notes) {}

  Trial read() {
    if (!files_.roster.empty() &&
        !roster_.add(text_of(files_.roster), files_.roster, files_.options.format, true, notes_)) {
      throw InputError("{} is no roster: it needs a column 'id', and 'arm' or 'start'", files_.roster.string());
    }
    for (const auto& [path, named] : list_files(files_.paths)) {
      throw_if_cancelled();
      read_file(path, named);
    }
    if (!skipped_.empty())
      notes_.push_back(fmt::format("skipped {} file(s) without CGM readings: {}", skipped_.size(),
                                   excerpt(fmt::format("{}", fmt::join(skipped_, ", ")), 300)));
    for (auto& [path, readings] : unnamed_) append(id_for(path), std::move(readings));
    if (readings_.empty()) throw InputError("found no CGM readings; docs/cgm.md lists the layouts that can be read");
    trial_.has_roster = !roster_.subjects.empty();
    trial_.is_jdrf = roster_.is_jdrf;
    for (auto& [id, readings] : readings_) add_subject(id, std::move(readings));
    std::ranges::sort(trial_.subjects, in_id_order);
    return std::move(trial_);
  }

 private:
  std::string text_of(const fs::path& path) {
    return read_text(path, {.encoding = files_.options.format.encoding, .notes = &notes_});
  }

  void read_file(const fs::path& path, bool named) {
    std::error_code missing;
    if (fs::equivalent(path, files_.roster, missing)) return;
    std::string text;
    try {
      text = text_of(path);
    } catch (const NotText&) {
      if (named) throw;
    }
    std::optional<FileContent> content = parse_export(text, path, files_.options, notes_);
    if (content) return add_content(path, named, *content);
    if (files_.roster.empty() && roster_.add(text, path, files_.options.format, false, notes_))
      return notes_.push_back(fmt::format("{} is the roster", path.string()));
    if (named)
      throw InputError("{} is not a CGM export that driftmix knows: no row names a time and a glucose column",
                       path.string());
    skipped_.push_back(path.filename());
  }

  void add_content(const fs::path& path, bool named, FileContent& content) {
    trial_.rows += content.rows;
    for (const auto& [reason, rows] : content.dropped) trial_.dropped[reason] += rows;
    const char* excluded = nullptr;
    if (!named && content.layout == "Jaeb" && !is_continuous(content))
      excluded = "in a table of spot measurements, not of a sensor";
    if (files_.skip_crossover && contains(lower(path.filename().string()), "unblinded_controlgroup"))
      excluded = "controls after they received CGM";
    if (excluded != nullptr) notes_.push_back(fmt::format("left out {}: {}", path.string(), excluded));
    for (auto& [id, readings] : content.readings) {
      if (excluded != nullptr) {
        trial_.dropped[excluded] += count(readings);
      } else if (id.empty()) {
        unnamed_[path] = std::move(readings);
      } else {
        append(id, std::move(readings));
        if (content.relative_days) relative_.insert(id);
      }
    }
  }

  /// Vendors put people's names in file names, so one serves as an id only if the roster lists it or it is a bare code.
  std::string id_for(const fs::path& path) {
    static const std::regex code("([a-z]{0,2}|subj|subject|patient|participant)[-_ ]?[0-9]{1,5}", std::regex::icase);
    const std::string stem = (path.extension() == ".gz" ? path.stem() : path).stem();
    if (roster_.id_of_file.contains(path.filename())) return roster_.id_of_file.at(path.filename());
    for (const std::string& candidate : {stem, path.parent_path().filename().string()}) {
      if (roster_.subjects.contains(candidate)) return candidate;
    }
    if (stem.size() < 20 && std::regex_match(stem, code)) return stem;
    std::string id;
    do {
      id = fmt::format("file-{}", ++numbered_);
    } while (readings_.contains(id));
    if (unnamed_.size() > 1) notes_.push_back(fmt::format("{} is subject {}", path.string(), id));
    return id;
  }

  void append(const std::string& id, std::vector<Reading> readings) {
    std::vector<Reading>& all = readings_[id];
    all.reserve(all.size() + readings.size());
    all.insert(all.end(), readings.begin(), readings.end());
  }

  void add_subject(const std::string& id, std::vector<Reading> readings) {
    std::ranges::sort(readings);
    const auto repeats = static_cast<Index>(readings.end() - std::unique(readings.begin(), readings.end()));
    if (repeats > 0) trial_.dropped["repeat of subject, time and value"] += repeats;
    readings.resize(readings.size() - repeats);
    Subject& subject = trial_.subjects.emplace_back(Subject{id, std::move(readings)});
    if (!roster_.subjects.contains(id)) return;
    subject.arm = roster_.subjects.at(id).arm;
    subject.start = roster_.subjects.at(id).start;
    if (!subject.start && relative_.contains(id)) subject.start = enrolment_time;
  }

  const TrialFiles& files_;
  Notes& notes_;
  Roster roster_;
  Trial trial_;
  std::map<std::string, std::vector<Reading>> readings_;
  std::map<fs::path, std::vector<Reading>> unnamed_;
  std::set<std::string> relative_;
  std::vector<std::string> skipped_;
  Index numbered_ = 0;
};

}  // namespace

Trial read_trial(const TrialFiles& files, Notes& notes) { return TrialReader(files, notes).read(); }

}  // namespace driftmix::cgm
