#include <algorithm>
#include <numeric>

#include "casestudy/read/cadence.hpp"
#include "casestudy/read/identities.hpp"
#include "casestudy/read/repeats.hpp"
#include "casestudy/read/stored_trial.hpp"
#include "casestudy/read/units.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"
#include "core/io/json.hpp"

namespace driftmix::cgm {
namespace {

namespace fs = std::filesystem;

/// Meters and laboratories fill tables with the same headings as sensors do, but hours apart.
Cadence cadence_in(const FileContent& content) {
  Cadence cadence;
  for (const auto& entry : content.readings) {
    std::vector<Reading> readings = entry.second;
    if (!std::ranges::is_sorted(readings)) std::ranges::sort(readings);
    cadence.add(readings);
  }
  return cadence;
}

std::string listed(const std::vector<std::string>& names) {
  return excerpt(fmt::format("{}", fmt::join(names, ", ")), 300);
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

void keep_subjects(StoredTrial& stored, const std::vector<std::string>& ids) {
  for (const std::string& id : ids) {
    if (std::ranges::count(stored.trial.subjects, id, &Subject::id) == 0)
      throw InputError("there are no readings of subject '{}'", id);
  }
  stored.leave_out([&](const Subject& subject) { return std::ranges::count(ids, subject.id) == 0; },
                   "not among " + option_name("subjects"));
  std::erase_if(stored.roster.subjects, [&](const auto& entry) {
    return std::ranges::count(stored.records, entry.first, &StoredTrial::Record::roster_id) == 0;
  });
}

void account_for(const StoredTrial& stored, Notes& notes) {
  const Trial& trial = stored.trial;
  Index kept = 0;
  for (const StoredTrial::Record& record : stored.records) kept += record.readings;
  notes.push_back(fmt::format("read {} rows: {} readings of {} subject(s)", trial.rows, kept, trial.subjects.size()));
  for (const auto& [reason, rows] : trial.dropped) notes.push_back(fmt::format("dropped {} rows: {}", rows, reason));
}

/// Some of one person's readings, as a file has them.
using Part = std::pair<std::vector<Reading>, std::vector<UtcOffset>>;

class TrialReader {
 public:
  TrialReader(const TrialFiles& files, Notes& notes) : files_(files), notes_(notes) {}

  StoredTrial read(const ReadingAids& aids) {
    if (const FramePtr& frame = files_.roster_frame) add_named_roster("the data frame", {TextSource::of(frame, {})});
    if (files_.roster_document) add_named_roster(*files_.roster_document, {});
    if (!files_.roster.empty()) add_named_roster({files_.roster, read_bytes(files_.roster)}, files_.options.format);
    for_each_source(files_, aids, notes_,
                    [&](Source& source) { source.content ? add_export(source) : add_other(source); });
    settle_short_tables();
    if (!skipped_.empty())
      notes_.push_back(fmt::format("skipped {} file(s) without CGM readings: {}", skipped_.size(), listed(skipped_)));
    name_the_unnamed();
    if (parts_.empty()) throw nothing_found();
    refuse_doubtful_joins();

    StoredTrial stored = subjects();
    Trial& trial = stored.trial;
    trial.rows = all_.rows;
    trial.dropped = all_.dropped;
    trial.has_roster = !roster_.subjects.empty();
    trial.is_jdrf = roster_.is_jdrf;
    enrol(stored);
    if (!files_.options.columns.has("id") || files_.options.columns.is_none("id")) keep_names_private(trial);
    note_conflicts(trial);
    if (!files_.paths.empty()) trial.synthetic = synthetic_label(files_.paths[0]);
    stored.roster = std::move(roster_);
    if (!files_.subjects.empty()) keep_subjects(stored, files_.subjects);
    account_for(stored, notes_);
    return stored;
  }

 private:
  static constexpr const char* spot_measurements = "in a table of spot measurements, not of a sensor";

  void add_named_roster(Document document, TableFormat format) {
    const std::string name = document.name;
    std::vector<TextSource> tables;
    format.sheet.clear();
    for_each_text(std::move(document), format, notes_, [&](TextSource table) { tables.push_back(std::move(table)); });
    add_named_roster(name, tables);
  }

  void add_named_roster(const std::string& name, const std::vector<TextSource>& tables) {
    const auto adds = [&](const TextSource& table) { return roster_.add(table, true, notes_, files_.options.columns); };
    if (std::ranges::none_of(tables, adds)) {
      throw InputError("{} is no roster: it needs a column 'id', and 'arm' or 'start'; {} names others", name,
                       option_name("columns"));
    }
  }

  void add_other(const Source& source) {
    const bool has_roster = !files_.roster.empty() || files_.roster_document || files_.roster_frame;
    if (!has_roster && source.roster && roster_.add(*source.roster, false, notes_, files_.options.columns))
      return notes_.push_back(fmt::format("{} is the roster", source.path.string()));
    const std::vector<std::string>& headings = source.headings;
    const std::string found = headings.empty() ? "no row names a time and a glucose column"
                                               : "no glucose among the columns " + listed(headings);
    if (source.named) {
      throw InputError("{} is not a CGM export that driftmix knows: {}; name its columns with {}", source.path.string(),
                       found, option_name("columns", "id=COLUMN,time=COLUMN,glucose=COLUMN"));
    }
    skipped_.push_back(source.path.filename());
    findings_.push_back(fmt::format("{}: {}", source.path.filename().string(), found));
  }

  void add_export(Source& source) {
    constexpr Index telling_steps = 10;
    FileContent& content = *source.content;
    const std::string name = source.path;
    findings_.push_back(
        fmt::format("{}: {} rows in the layout '{}'", source.path.filename().string(), content.rows, content.layout));
    if (!content.doubt.empty() && content.readings.empty()) {
      if (source.named) throw InputError("{}: {}", name, content.doubt);
      notes_.push_back(fmt::format("left out {}: {}", name, content.doubt));
    }
    if (files_.skip_crossover && contains(lower(source.path.filename().string()), "unblinded_controlgroup"))
      leave_out(source, "controls after they received CGM");
    const bool trusted = content.readings.empty() || (content.names_a_sensor && content.layout != "Jaeb");
    if (const Cadence cadence = trusted ? Cadence() : cadence_in(content); !trusted && !cadence.is_continuous()) {
      if (cadence.steps() < telling_steps) return short_tables_.push_back(std::move(source));
      leave_out(source, spot_measurements);
    }
    has_sensor_ = has_sensor_ || !content.readings.empty();
    keep(source);
  }

  /// A few rows cannot show whether they are a sensor's. Beside a table that is, they are taken for a meter's.
  void settle_short_tables() {
    for (Source& source : short_tables_) {
      if (has_sensor_) leave_out(source, spot_measurements);
      keep(source);
    }
  }

  void leave_out(Source& source, const char* reason) {
    notes_.push_back(fmt::format("left out {}: {}", source.path.string(), reason));
    source.content->drop_readings(reason);
  }

  void keep(Source& source) {
    FileContent& content = *source.content;
    all_.rows += content.rows;
    for (const auto& [reason, rows] : content.dropped) all_.dropped[reason] += rows;
    all_.names.insert(content.names.begin(), content.names.end());
    std::optional<Scratch::Place> unnamed;
    for (const auto& [code, readings] : content.readings) {
      const Scratch::Place part = scratch_.put(pack(readings, content.offsets_of(code)));
      if (code.empty()) unnamed = part;
      if (!code.empty()) take_readings(source, code, id_in_folder(code, source.folder, part), part);
    }
    content.readings.clear();
    content.offsets.clear();
    if (unnamed) unnamed_.emplace_back(std::move(source), *unnamed);
  }

  [[nodiscard]] Part part_at(Scratch::Place place) const { return unpack<Part>(scratch_.get(place)); }

  /// All that was read of one person so far.
  [[nodiscard]] Part parts_of(const std::string& id) const {
    FileContent all;
    for (const Scratch::Place place : parts_.at(id)) {
      const Part part = part_at(place);
      all.add(id, part.first, part.second);
    }
    return {std::move(all.readings[id]), std::move(all.offsets[id])};
  }

  /// Sites number their own people, and visits repeat them.
  [[nodiscard]] bool is_same_person(const std::string& id, const fs::path& folder, const fs::path& other,
                                    Scratch::Place part) {
    if (files_.folders_share_people) return *files_.folders_share_people;
    const std::array series{parts_of(id).first, part_at(part).first};
    if (are_of_two_people(series[0], series[1])) return false;
    if (first_of_same_wearer(2, [&](Index s) { return series[s]; })[1] == 0) return true;
    if (const std::optional<bool> by_name = folders_share_people(folder, other)) return *by_name;
    joined_in_doubt_.emplace(id, fmt::format("{} and {}", (folder / "").string(), (other / "").string()));
    return true;
  }

  /// A roster, which may be found last, lists each person once.
  void refuse_doubtful_joins() const {
    for (const auto& [id, folders] : joined_in_doubt_) {
      if (roster_.find(id)) continue;
      throw InputError(
          "the folders {} have a subject with the same id; give {} if that is one person, or {} if each folder has "
          "people of its own",
          folders, option_name("folders", "visits"), option_name("folders", "sites"));
    }
  }

  std::string id_in_folder(const std::string& code, const fs::path& folder, Scratch::Place part) {
    std::map<fs::path, std::string>& ids = id_by_code_and_folder_[code];
    if (ids.contains(folder)) return ids.at(folder);
    // The nearest folder first, as that of another visit at the same site is.
    std::vector<fs::path> others;
    for (const auto& entry : ids) others.push_back(entry.first);
    std::ranges::stable_sort(others, std::greater(), [&](const fs::path& other) {
      return std::distance(folder.begin(), std::ranges::mismatch(folder, other).in1);
    });
    for (const fs::path& other : others) {
      if (is_same_person(ids.at(other), other, folder, part)) return ids[folder] = ids.at(other);
    }
    std::string id = code;
    for (int number = 2; !ids.empty() && parts_.contains(id); ++number) id = fmt::format("{}-{}", code, number);
    if (all_.names.contains(code)) {
      all_.names.insert(id);
    } else if (id != code) {
      notes_.push_back(fmt::format("{}the '{}' in {} is another person, and so the subject '{}'", warning_mark,
                                   excerpt(code), folder.string(), excerpt(id)));
    }
    return ids[folder] = id;
  }

  void take_readings(const Source& source, const std::string& own_id, const std::string& id, Scratch::Place part) {
    const FileContent& content = *source.content;
    parts_[id].push_back(part);
    if (content.millimolar.contains(own_id)) all_.millimolar.insert(id);
    if (content.relative_days) relative_.insert(id);
  }

  /// An export without a code is someone else's than the others, unless it shares readings with one.
  void name_the_unnamed() {
    const auto has_code = [&](const auto& unnamed) { return code_of(unnamed.first).has_value(); };
    const bool all_have_codes = std::stable_partition(unnamed_.begin(), unnamed_.end(), has_code) == unnamed_.end();
    const Indices first = first_of_same_wearer(all_have_codes ? 0 : count(unnamed_),
                                               [&](Index s) { return part_at(unnamed_[s].second).first; });
    std::map<fs::path, std::string> id_of_owner;
    for (Index s = 0; s < count(unnamed_); ++s) {
      const auto& [source, part] = unnamed_[s];
      std::string& id = id_of_owner[owner_of(source)];
      if (const std::optional<std::string> code = code_of(source)) {
        id = id_in_folder(*code, source.folder, part);
      } else if (id.empty()) {
        id = first[s] < s ? id_of_owner.at(owner_of(unnamed_[first[s]].first)) : next_file_id();
        if (unnamed_.size() > 1) notes_.push_back(fmt::format("{} is subject {}", owner_of(source).string(), id));
      }
      take_readings(source, "", id, part);
    }
  }

  /// Glooko cuts one person's export into numbered files, so there the folder is the subject's.
  [[nodiscard]] static fs::path owner_of(const Source& source) {
    const bool is_part = source.content->layout == "Glooko" && source.path.filename().string().starts_with("cgm_data_");
    return is_part ? source.path.parent_path() : source.path;
  }

  /// Vendors put people's names in file names, so one serves as an id only if the roster lists it or it is a bare code.
  [[nodiscard]] std::optional<std::string> code_of(const Source& source) const {
    const auto stem_of = [](const fs::path& file) {
      return (file.extension() == ".gz" ? file.stem() : file).stem().string();
    };
    const fs::path path = owner_of(source);
    const fs::path parent = path.parent_path();
    for (const fs::path& file : {path.filename(), parent.filename()}) {
      if (roster_.id_of_file.contains(file)) return roster_.id_of_file.at(file);
    }
    for (const std::string& candidate : {stem_of(path), parent.filename().string(), stem_of(parent)}) {
      if (auto id = candidate.empty() ? std::nullopt : roster_.find(candidate)) return id;
    }
    if (is_bare_code(stem_of(path))) return stem_of(path);
    if (source.packed && is_bare_code(stem_of(parent))) return stem_of(parent);
    return std::nullopt;
  }

  std::string next_file_id() {
    std::string id;
    do {
      id = fmt::format("file-{}", ++numbered_);
    } while (parts_.contains(id));
    return id;
  }

  [[nodiscard]] InputError nothing_found() const {
    constexpr std::size_t most_shown = 10;
    std::string details;
    for (std::size_t i = 0; i < std::min(findings_.size(), most_shown); ++i) details += "\n  " + findings_[i];
    for (const auto& [reason, rows] : all_.dropped) details += fmt::format("\n  dropped {} rows: {}", rows, reason);
    return InputError("found no CGM readings in {} table(s); {} names the columns of any table{}", findings_.size(),
                      option_name("columns"), details);
  }

  StoredTrial subjects() {
    StoredTrial stored{.records = std::vector<StoredTrial::Record>(parts_.size())};
    std::vector<Subject>& result = stored.trial.subjects;
    for (const auto& entry : parts_) result.push_back({entry.first, {}});
    std::ranges::sort(result, in_id_order);
    std::vector<Clashes> clashes(result.size());
    parallel_for(count(result), [&](Index s) {
      auto [readings, offsets] = parts_of(result[s].id);
      clashes[s] = order_readings(readings, std::move(offsets));
      result[s].millimolar = all_.millimolar.contains(result[s].id) || were_converted(readings);
      stored.records[s] = stored.store(readings);
    });
    for (std::size_t s = 0; s < result.size(); ++s) {
      if (clashes[s].repeats > 0) all_.dropped["repeat of subject, time and value"] += clashes[s].repeats;
      if (clashes[s].copies > 0) all_.dropped["copy of a reading by a second uploader"] += clashes[s].copies;
      conflicts_.push_back(clashes[s].conflicts);
    }
    return stored;
  }

  void keep_names_private(Trial& trial) {
    if (hide_names(trial, all_.names)) {
      notes_.push_back(fmt::format("the ids look like names, so they became person-1 and so on ({} shows them)",
                                   option_name("columns", "id=COLUMN")));
    }
  }

  void note_conflicts(const Trial& trial) {
    std::vector<std::string> conflicted;
    for (std::size_t s = 0; s < conflicts_.size(); ++s) {
      if (conflicts_[s] > 0) conflicted.push_back(trial.subjects[s].id);
    }
    if (conflicted.empty()) return;
    notes_.push_back(
        fmt::format("{} readings conflict with another value of the same subject at the same time, and all were kept; "
                    "they are those of {}",
                    std::reduce(conflicts_.begin(), conflicts_.end()), listed(conflicted)));
  }

  /// Gives the subjects their arms and start dates.
  void enrol(StoredTrial& stored) {
    Trial& trial = stored.trial;
    std::set<std::string> enrolled;
    for (Index s = 0; s < stored.size(); ++s) {
      Subject& subject = trial.subjects[s];
      const std::optional<std::string> id = roster_.find(subject.id);
      if (!id) continue;
      // Another subject has that very id, so this one is someone else.
      if (*id != subject.id && (parts_.contains(*id) || enrolled.contains(*id))) continue;
      if (*id != subject.id && !all_.names.contains(subject.id))
        notes_.push_back(fmt::format("took the roster's '{}' for subject '{}'", excerpt(*id), excerpt(subject.id)));
      enrolled.insert(*id);
      stored.records[s].roster_id = *id;
      subject.arm = roster_.subjects.at(*id).arm;
      subject.start = roster_.subjects.at(*id).start;
      subject.roster_cells = roster_.subjects.at(*id).cells;
      if (!subject.start && relative_.contains(subject.id)) subject.start = enrolment_time;
    }
    for (const auto& entry : roster_.subjects) {
      if (!enrolled.contains(entry.first)) trial.without_readings.push_back(entry.first);
    }
  }

  const TrialFiles& files_;
  Notes& notes_;
  Roster roster_;
  FileContent all_;  ///< But for the readings, which are in `parts_`.
  Scratch scratch_;
  std::map<std::string, std::vector<Scratch::Place>> parts_;
  std::vector<std::pair<Source, Scratch::Place>> unnamed_;
  std::vector<Source> short_tables_;
  bool has_sensor_ = false;
  std::set<std::string> relative_;
  std::map<std::string, std::map<fs::path, std::string>> id_by_code_and_folder_;
  std::map<std::string, std::string> joined_in_doubt_;  ///< The two folders, by the id.
  std::vector<Index> conflicts_;                        ///< Of each subject.
  std::vector<std::string> skipped_;
  std::vector<std::string> findings_;
  Index numbered_ = 0;
};

}  // namespace

StoredTrial StoredTrial::read(const TrialFiles& files, const ReadingAids& aids, Notes& notes) {
  return TrialReader(files, notes).read(aids);
}

}  // namespace driftmix::cgm
