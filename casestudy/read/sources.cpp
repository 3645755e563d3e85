#include "casestudy/read/sources.hpp"

#include <sys/stat.h>

#include "casestudy/read/export_file.hpp"
#include "casestudy/read/roster.hpp"
#include "core/base/parallel.hpp"
#include "core/io/outputs.hpp"
#include "core/io/scratch.hpp"

namespace driftmix::cgm {

auto fields(Source& source) {
  return std::tie(source.path, source.named, source.packed, source.content, source.folder, source.headings);
}

namespace {

namespace fs = std::filesystem;

/// A file's size, and when its content and its entry last changed. No program can set the last of those back. It is
/// empty for a pipe, or for a file that is missing.
std::string state_of(const fs::path& path) {
  struct stat file {};
  if (path == "-" || stat(path.c_str(), &file) != 0 || !S_ISREG(file.st_mode)) return "";
  return pack(file.st_size, file.st_mtim.tv_sec, file.st_mtim.tv_nsec, file.st_ctim.tv_sec, file.st_ctim.tv_nsec);
}

/// All that decides what reading a file gives.
struct ListedFile {
  fs::path path;
  bool named = false;
  ReadOptions options{};
  fs::path place = path.empty() ? path : fs::absolute(path);
  std::string state = state_of(path);
};

auto fields(ListedFile& file) {
  auto& [format, to_mg_dl, columns] = file.options;
  auto& [encoding, delimiter, decimal, date_order, sheet, wide, types] = format;
  return std::tie(file.path, file.named, file.place, file.state, to_mg_dl, columns.of_role, encoding, delimiter,
                  decimal, date_order, sheet, wide, types);
}

/// Each file once.
std::vector<ListedFile> list_files(const TrialFiles& trial) {
  std::map<fs::path, bool> files;
  for (const fs::path& path : trial.paths) {
    if (!fs::is_directory(path)) {
      files[path.lexically_normal()] = true;
      continue;
    }
    for (auto entry = fs::recursive_directory_iterator(path); entry != fs::recursive_directory_iterator(); ++entry) {
      // The tables of driftmix's own results would pass for rosters and readings.
      const bool ours = entry->is_directory() && (!results_in(entry->path()).empty() || Cache::is_at(entry->path()));
      if (ours || is_hidden_name(entry->path().filename().string())) {
        entry.disable_recursion_pending();
      } else if (entry->is_regular_file()) {
        files.emplace(entry->path().lexically_normal(), false);
      }
    }
  }
  std::vector<ListedFile> listed;
  std::error_code missing;
  for (const auto& [path, named] : files) {
    if (!fs::equivalent(path, trial.roster, missing)) listed.push_back({path, named, trial.options});
  }
  return listed;
}

/// What reading one file gave.
struct FileOutcome {
  std::vector<Source> sources;
  Notes notes;
  std::exception_ptr failure;

  /// A roster is read anew each time, as a whole table.
  [[nodiscard]] bool can_be_packed() const {
    return !failure && std::ranges::none_of(sources, [](const Source& source) { return source.roster.has_value(); });
  }
};

auto fields(FileOutcome& outcome) { return std::tie(outcome.sources, outcome.notes); }

Source source_of(TextSource text, bool named, const ReadOptions& options, Notes& notes) {
  const fs::path holder = fs::path(text.name).parent_path();
  Source source{text.name, named && !text.packed, text.packed, parse_export(text, options, notes),
                text.is_sheet ? holder.parent_path() : holder};
  if (source.content) return source;
  source.headings = headings_in(text);
  if (may_be_roster(text, options.columns)) source.roster = std::move(text);
  return source;
}

/// A failure is kept for later, so that the same file is blamed at any thread count.
FileOutcome parse_document(const std::string& name, const std::function<std::string()>& bytes, bool named,
                           const ReadOptions& options) {
  FileOutcome outcome;
  try {
    for_each_text({name, bytes()}, options.format, outcome.notes, [&](TextSource text) {
      outcome.sources.push_back(source_of(std::move(text), named, options, outcome.notes));
    });
  } catch (const NotText&) {
    if (named) outcome.failure = std::current_exception();
    if (!named) outcome.sources.push_back({name, false, false});
  } catch (...) {
    outcome.failure = std::current_exception();
  }
  return outcome;
}

/// Gets each file's outcome from the cache, from the cluster, or else from the file.
class FileReader {
 public:
  FileReader(const std::vector<ListedFile>& files, const ReadingAids& aids) : files_(files), cache_(aids.cache) {
    if (!aids.cluster) return;
    const Indices wanted =
        indices_where(count(files), [&](Index i) { return !files[i].state.empty() && !cached(files[i]); });
    std::vector<std::string> requests;
    for (const Index i : wanted) requests.push_back(pack(files[i]));
    if (wanted.empty()) return;
    aids.cluster(requests, [&](Index r, const std::string& answer) { answers_[wanted.at(r)] = scratch_.put(answer); });
  }

  [[nodiscard]] FileOutcome read(Index i) {
    const ListedFile& file = files_[i];
    if (const std::optional<std::string> kept = cached(file)) {
      ++reused_;
      return unpack<FileOutcome>(*kept);
    }
    FileOutcome outcome = answers_.contains(i)
                              ? unpack<FileOutcome>(scratch_.get(answers_.at(i)))
                              : parse_document(
                                    file.path, [&] { return read_bytes(file.path); }, file.named, file.options);
    if (cache_.keeps() && !file.state.empty() && outcome.can_be_packed())
      cache_.keep(file.place, pack(file), pack(outcome));
    return outcome;
  }

  [[nodiscard]] std::string account() const {
    return fmt::format("of {} file(s), {} came from the cache, {} were read on the cluster, and {} here", files_.size(),
                       reused_.load(), answers_.size(), count(files_) - reused_ - count(answers_));
  }

 private:
  [[nodiscard]] std::optional<std::string> cached(const ListedFile& file) const {
    return cache_.find(file.place, pack(file));
  }

  const std::vector<ListedFile>& files_;
  const Cache& cache_;
  Scratch scratch_;
  std::map<Index, Scratch::Place> answers_;
  std::atomic<Index> reused_ = 0;
};

/// How many files from `first` on to read at once. A large one goes alone, since its whole text is in memory.
Index batch_size(const std::vector<ListedFile>& files, Index first) {
  const std::uintmax_t batch_bytes = static_cast<std::uintmax_t>(thread_count()) << 23U;
  Index size = 0;
  std::error_code unsized;
  for (std::uintmax_t bytes = 0; first + size < count(files); ++size) {
    bytes += std::min(fs::file_size(files[first + size].path, unsized), batch_bytes);
    if (bytes > batch_bytes) break;
  }
  return size;
}

}  // namespace

void for_each_source(const TrialFiles& files, const ReadingAids& aids, Notes& notes,
                     const std::function<void(Source&)>& visit) {
  const auto report = [&](FileOutcome outcome) {
    notes.insert(notes.end(), outcome.notes.begin(), outcome.notes.end());
    if (outcome.failure) std::rethrow_exception(outcome.failure);
    for (Source& source : outcome.sources) visit(source);
  };
  const ReadOptions& options = files.options;
  for (const FramePtr& frame : files.frames) {
    Source source = source_of(TextSource::of(frame, options.format), true, options, notes);
    visit(source);
  }
  for (const Document& document : files.documents)
    report(
        parse_document(document.name, [&] { return document.bytes; }, true, {{}, options.to_mg_dl, options.columns}));
  const std::vector<ListedFile> listed = list_files(files);
  FileReader reader(listed, aids);
  for (Index first = 0; first < count(listed);) {
    std::vector<FileOutcome> outcomes(batch_size(listed, first));
    parallel_for(count(outcomes), [&](Index i) { outcomes[i] = reader.read(first + i); });
    for (FileOutcome& outcome : outcomes) report(std::move(outcome));
    first += count(outcomes);
  }
  if (aids.cache.keeps() || aids.cluster) notes.push_back(reader.account());
}

std::optional<std::string> read_elsewhere(std::string_view request) {
  const auto file = unpack<ListedFile>(request);
  if (state_of(file.place) != file.state) return std::nullopt;
  const FileOutcome outcome = parse_document(
      file.path, [&] { return read_bytes(file.place); }, file.named, file.options);
  if (!outcome.can_be_packed()) return std::nullopt;
  return pack(outcome);
}

}  // namespace driftmix::cgm
