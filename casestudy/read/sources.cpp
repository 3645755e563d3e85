#include "casestudy/read/sources.hpp"

#include "casestudy/read/export_file.hpp"
#include "core/base/parallel.hpp"
#include "core/io/outputs.hpp"

namespace driftmix::cgm {
namespace {

namespace fs = std::filesystem;

struct ListedFile {
  fs::path path;
  bool named;
};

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
      const bool results = entry->is_directory() && !results_in(entry->path()).empty();
      if (results || is_hidden_name(entry->path().filename().string())) {
        entry.disable_recursion_pending();
      } else if (entry->is_regular_file()) {
        files.emplace(entry->path().lexically_normal(), false);
      }
    }
  }
  std::vector<ListedFile> listed;
  std::error_code missing;
  for (const auto& [path, named] : files) {
    if (!fs::equivalent(path, trial.roster, missing)) listed.push_back({path, named});
  }
  return listed;
}

/// What reading one file gave.
struct FileOutcome {
  std::vector<Source> sources;
  Notes notes;
  std::exception_ptr failure;
};

void parse_document(Document document, bool named, const ReadOptions& options, FileOutcome& outcome) {
  const fs::path path = document.name;
  try {
    for_each_text(std::move(document), options.format, outcome.notes, [&](TextSource text) {
      const fs::path holder = fs::path(text.name).parent_path();
      Source source{text.name, named && !text.packed, text.packed, parse_export(text, options, outcome.notes)};
      source.folder = text.is_sheet ? holder.parent_path() : holder;
      if (!source.content) source.other = std::move(text);
      outcome.sources.push_back(std::move(source));
    });
  } catch (const NotText&) {
    if (named) throw;
    outcome.sources.push_back({path, false, false});
  }
}

/// How many files from `first` on to read at once. A large one goes alone, since its whole text is in memory.
Index batch_size(const std::vector<ListedFile>& files, Index first) {
  constexpr std::uintmax_t batch_bytes = std::uintmax_t{32} << 20U;
  Index size = 0;
  std::error_code unsized;
  for (std::uintmax_t bytes = 0; first + size < count(files); ++size) {
    bytes += std::min(fs::file_size(files[first + size].path, unsized), batch_bytes);
    if (bytes > batch_bytes) break;
  }
  return size;
}

}  // namespace

void for_each_source(const TrialFiles& files, Notes& notes, const std::function<void(Source&)>& visit) {
  const auto report = [&](FileOutcome& outcome) {
    notes.insert(notes.end(), outcome.notes.begin(), outcome.notes.end());
    if (outcome.failure) std::rethrow_exception(outcome.failure);
    for (Source& source : outcome.sources) visit(source);
  };
  for (const FramePtr& frame : files.frames) {
    const TextSource table = TextSource::of(frame, files.options.format);
    Source source{table.name, true, false, parse_export(table, files.options, notes), table};
    visit(source);
  }
  for (const Document& document : files.documents) {
    FileOutcome outcome;
    parse_document(document, true, {{}, files.options.to_mg_dl, files.options.columns}, outcome);
    report(outcome);
  }
  const std::vector<ListedFile> listed = list_files(files);
  for (Index first = 0; first < count(listed);) {
    std::vector<FileOutcome> outcomes(batch_size(listed, first));
    parallel_for(count(outcomes), [&](Index i) {
      const ListedFile& file = listed[first + i];
      try {
        parse_document({file.path, read_bytes(file.path)}, file.named, files.options, outcomes[i]);
      } catch (...) {
        outcomes[i].failure = std::current_exception();  // So that the same file is blamed at any thread count.
      }
    });
    std::ranges::for_each(outcomes, report);
    first += count(outcomes);
  }
}

}  // namespace driftmix::cgm
