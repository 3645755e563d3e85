#include "casestudy/read/trial_files.hpp"

#include <algorithm>
#include <set>

#include "casestudy/read/roster.hpp"
#include "casestudy/trial/metrics.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "core/io/json.hpp"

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

/// Whether a name is a number of up to five digits after two letters or a word such as "subject": P017, subj_3.
bool is_bare_code(const std::string& name) {
  std::string prefix = lower(name.substr(0, name.find_last_not_of("0123456789") + 1));
  const std::size_t digits = name.size() - prefix.size();
  if (!prefix.empty() && contains("-_ ", prefix.substr(prefix.size() - 1))) prefix.pop_back();
  const bool initials = prefix.size() <= 2 && std::ranges::all_of(prefix, is_letter);
  const bool word = prefix == "subj" || prefix == "subject" || prefix == "patient" || prefix == "participant";
  return digits >= 1 && digits <= 5 && (initials || word);
}

std::optional<SyntheticLabel> synthetic_label(const fs::path& folder) {
  if (!fs::is_regular_file(folder / "synthetic.json")) return std::nullopt;
  const Json label = parse_json(read_text(folder / "synthetic.json"));
  if (!label.contains("ratio") || !label["ratio"].is_number()) return std::nullopt;
  return SyntheticLabel{label["ratio"], label.value("seed", std::uint64_t{0})};
}

/// No `ids` keep everyone.
void keep_subjects(Trial& trial, const std::vector<std::string>& ids) {
  for (const std::string& id : ids) {
    if (std::ranges::count(trial.subjects, id, &Subject::id) == 0)
      throw InputError("there are no readings of subject '{}'", id);
  }
  std::erase_if(trial.subjects, [&](const Subject& subject) {
    const bool unwanted = !ids.empty() && std::ranges::count(ids, subject.id) == 0;
    if (unwanted) trial.dropped["not among " + option_name("subjects")] += count(subject.readings);
    return unwanted;
  });
}

void account_for(const Trial& trial, Notes& notes) {
  Index kept = 0;
  for (const Subject& subject : trial.subjects) kept += count(subject.readings);
  notes.push_back(fmt::format("read {} rows: {} readings of {} subject(s)", trial.rows, kept, trial.subjects.size()));
  for (const auto& [reason, rows] : trial.dropped) notes.push_back(fmt::format("dropped {} rows: {}", rows, reason));
}

class TrialReader {
 public:
  TrialReader(const TrialFiles& files, Notes& notes) : files_(files), notes_(notes) {}

  Trial read() {
    if (files_.roster_document) add_named_roster(files_.roster_document->bytes, files_.roster_document->name);
    if (!files_.roster.empty()) add_named_roster(text_of(files_.roster), files_.roster);
    for (const Document& document : files_.documents) add_text(document.bytes, document.name, true);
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
    if (!files_.paths.empty()) trial_.synthetic = synthetic_label(files_.paths[0]);
    keep_subjects(trial_, files_.subjects);
    account_for(trial_, notes_);
    return std::move(trial_);
  }

 private:
  void add_named_roster(const std::string& text, const std::string& name) {
    if (!roster_.add(text, name, files_.options.format, true, notes_))
      throw InputError("{} is no roster: it needs a column 'id', and 'arm' or 'start'", name);
  }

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
    add_text(text, path, named);
  }

  void add_text(const std::string& text, const fs::path& path, bool named) {
    std::optional<FileContent> content = parse_export(text, path, files_.options, notes_);
    if (content) return add_content(path, named, *content);
    if (files_.roster.empty() && !files_.roster_document &&
        roster_.add(text, path, files_.options.format, false, notes_))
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
    const std::string stem = (path.extension() == ".gz" ? path.stem() : path).stem();
    if (roster_.id_of_file.contains(path.filename())) return roster_.id_of_file.at(path.filename());
    for (const std::string& candidate : {stem, path.parent_path().filename().string()}) {
      if (roster_.subjects.contains(candidate)) return candidate;
    }
    if (is_bare_code(stem)) return stem;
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
