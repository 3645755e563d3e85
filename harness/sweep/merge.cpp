#include <set>

#include "core/base/strings.hpp"
#include "harness/sweep/tables.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;

struct Source {
  fs::path folder;
  Store::Manifest manifest;
};

/// What tells the study of one shard from that of another. It is empty if nothing does.
std::string difference_of_shards(const Plan& first, const Plan& other) {
  const Json a = first.save();
  const Json b = other.save();
  const std::vector<std::pair<const char*, const char*>> parts{
      {"seed", "seed"},
      {"shards", "number of shards"},
      {"methods", "methods or their options"},
      {"datasets", "data sets, their content or their folds"},
      {"batches", "cells, the replicates, the metrics or the code"}};
  for (const auto& [key, what] : parts) {
    if (a.at(key) != b.at(key)) return what;
  }
  return "";
}

/// Throws InputError unless each study has all its shards.
void check_shards(const std::vector<Source>& sources) {
  std::vector<std::pair<const Source*, std::set<Index>>> studies;
  for (const Source& source : sources) {
    const Plan& plan = source.manifest.plan;
    auto study = std::ranges::find_if(
        studies, [&](const auto& own) { return difference_of_shards(own.first->manifest.plan, plan).empty(); });
    if (study == studies.end()) study = studies.insert(study, {&source, {}});
    study->second.insert(plan.shard.index);
  }
  std::erase_if(studies, [](const auto& own) { return count(own.second) == own.first->manifest.plan.shard.count; });
  if (studies.empty()) return;
  const auto& [first, present] = studies[0];
  const Plan& plan = first->manifest.plan;
  if (studies.size() > 1) {
    const Source& other = *studies[1].first;
    throw InputError("{} and {} are mismatched shards: they differ in the {}", first->folder.string(),
                     other.folder.string(), difference_of_shards(plan, other.manifest.plan));
  }
  std::vector<std::string> missing;
  for (Index i = 1; i <= plan.shard.count && missing.size() < 100; ++i) {
    if (!present.contains(i)) missing.push_back(fmt::format("{}/{}", i, plan.shard.count));
  }
  throw InputError("missing shard(s): {}", fmt::join(missing, ", "));
}

InputError clash(const Source& a, const Source& b, const std::string& what) {
  return InputError(
      "{} and {} both have {}; give one another name in its study, or see how they differ with `driftmix diff`",
      a.folder.string(), b.folder.string(), what);
}

/// Throws InputError if one name would stand for two things.
void check_names(const Source& a, const Source& b) {
  const Plan& first = a.manifest.plan;
  const Plan& second = b.manifest.plan;
  for (const auto listed : {&Plan::methods, &Plan::scenarios, &Plan::metrics}) {
    for (const Plan::Entry& own : first.*listed) {
      const auto other = std::ranges::find(second.*listed, own.label, &Plan::Entry::label);
      if (other == (second.*listed).end() || own.definition.empty() || other->definition.empty()) continue;
      if (own.definition != other->definition)
        throw clash(a, b, fmt::format("'{}', with different options or scripts", excerpt(own.label)));
    }
  }
  for (const Plan::Data& own : first.datasets) {
    const auto other = std::ranges::find(second.datasets, own.name, &Plan::Data::name);
    if (other != second.datasets.end() && other->content != own.content)
      throw clash(a, b, fmt::format("the data set '{}', with different rows, folds or seeds", excerpt(own.name)));
  }
  for (const Plan::Batch& own : first.batches) {
    if (const Plan::Batch* other = second.batch_like(own); other != nullptr && !own.has_same_keys(*other)) {
      throw clash(
          a, b,
          fmt::format("runs of '{}' on '{}', from different {}", excerpt(own.method), excerpt(own.cell.scenario),
                      own.seed != other->seed ? "seeds" : "code, options or metrics"));
    }
  }
}

bool have_other_scores(const RunResult& a, const RunResult& b) {
  const NamedScores others = b.summary();
  return std::ranges::any_of(a.summary(), [&](const auto& score) {
    return score.first != "fit_seconds" && std::abs(score.second - scores_named(others, {score.first})[0]) > 0;
  });
}

/// Where to take each run from: the first folder in which it finished, or else any that has it.
std::map<std::string, const Source*> choose_runs(const std::vector<Source>& sources) {
  std::map<std::string, const Source*> chosen;
  for (const Source& source : sources) {
    const Store store(source.folder);
    Index lacking = 0;
    for (const Run& run : source.manifest.plan.runs()) {
      const std::optional<RunResult> result = store.result(run.key);
      lacking += result ? 0 : 1;
      if (!result || chosen.emplace(run.key, &source).second) continue;
      const RunResult earlier = Store(chosen[run.key]->folder).result(run.key).value();
      if (!earlier.ok()) chosen[run.key] = &source;
      if (earlier.ok() && result->ok() && earlier.loaded != result->loaded && have_other_scores(earlier, *result))
        throw clash(*chosen[run.key], source,
                    fmt::format("runs of '{}', which loaded different code", excerpt(run.label)));
    }
    if (const Shard& shard = source.manifest.plan.shard; lacking > 0) {
      throw InputError("{} (shard {}/{}) is unfinished: {} runs are missing; its sweep resumes them",
                       source.folder.string(), shard.index, shard.count, lacking);
    }
  }
  return chosen;
}

Store::Manifest joined_manifest(const std::vector<Source>& sources) {
  Store::Manifest merged{sources[0].manifest.plan, sources[0].manifest.study_file};
  const bool has_several_studies = count(sources) > merged.plan.shard.count;
  std::vector<std::string> names;
  for (const Source& source : sources) {
    Plan plan = source.manifest.plan;
    for (Plan::Batch& batch : plan.batches) {
      if (batch.study_file.empty() && has_several_studies) batch.study_file = source.manifest.study_file;
    }
    merged.plan = merged.plan.widened_by(plan);
    merged.builds.insert(merged.builds.end(), source.manifest.builds.begin(), source.manifest.builds.end());
    if (std::ranges::count(names, plan.name) == 0) names.push_back(plan.name);
  }
  merged.plan.name = fmt::format("{}", fmt::join(names, " + "));
  merged.plan.shard = {};
  return merged;
}

/// The first few, on standard error.
void name_failed_runs(const Store& store, const Plan& plan) {
  constexpr Index most_named = 20;
  Index named = 0;
  for (const Run& run : plan.runs()) {
    const std::optional<RunResult> result = store.result(run.key);
    if (!result || result->ok()) continue;
    const Replicate& at = run.replicate;
    fmt::print(stderr, "{}: {} on {}, d = {}, n = {}, replicate {}: {}\n", result->status, run.label, at.scenario,
               at.dim, at.n, at.number, excerpt(result->reason, 200));
    if (++named == most_named) return;
  }
}

}  // namespace

Tally merge(const std::vector<fs::path>& folders, const fs::path& out) {
  if (folders.empty()) throw InputError("there are no folders to merge");
  std::vector<Source> sources;
  sources.reserve(folders.size());
  for (const fs::path& folder : folders) sources.push_back({folder, Store(folder).manifest()});
  check_shards(sources);
  for (auto a = sources.begin(); a != sources.end(); ++a) {
    for (auto b = sources.begin(); b != a && a->manifest.plan.shard.index == 1; ++b) {
      if (b->manifest.plan.shard.index == 1) check_names(*b, *a);
    }
  }
  const std::map<std::string, const Source*> chosen = choose_runs(sources);
  const Store::Manifest merged = joined_manifest(sources);

  Store target(out);
  target.lock();
  std::set<std::string> copied;
  for (const auto& [key, source] : chosen) {
    const Store store(source->folder);
    Json result = store.find(key).value();
    for (const std::string name : result.value("loaded", Json::array())) {
      if (copied.insert(name).second) result["records"][name] = store.record(name);
    }
    target.save(key, std::move(result));
  }
  target.settle();
  target.save(merged);
  name_failed_runs(target, merged.plan);
  return write_tables(target, out);
}

}  // namespace driftmix
