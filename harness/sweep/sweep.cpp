#include "harness/sweep/sweep.hpp"

#include <algorithm>
#include <set>

#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "harness/sweep/dask.hpp"
#include "harness/sweep/job.hpp"
#include "harness/sweep/local.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;

void check_same_study(const Plan& first, const Plan& other, const fs::path& first_folder,
                      const fs::path& other_folder) {
  const Json a = first.save();
  const Json b = other.save();
  const Settings parts{{"seed", "seed"},
                       {"shards", "number of shards"},
                       {"cells", "scenarios, dimensions, sizes or replicates"},
                       {"methods", "methods, their options or their code"},
                       {"scenarios", "scenarios or their code"},
                       {"datasets", "data sets, their content or their folds"}};
  for (const auto& [key, what] : parts) {
    if (a.at(key) != b.at(key)) {
      throw InputError("{} and {} are mismatched shards: they differ in the {}", first_folder.string(),
                       other_folder.string(), what);
    }
  }
}

bool is_stored(const Store& store, const Run& run, const Limits& limits) {
  const std::optional<RunResult> result = store.result(run.key);
  return result && is_settled(*result, limits);
}

void check_options(const SweepOptions& options) {
  if (!options.dask.empty() && options.device != "cpu" && options.device != "auto")
    throw InputError("Dask workers use the CPU; to use the GPUs of several machines, run a {} on each",
                     option_name("shard"));
  const std::vector<std::string> devices = device_choices();
  if (std::ranges::count(devices, options.device) == 0) throw unknown_name("device", options.device, devices);
  if (!options.kernel_times.empty() && !options.in_process)
    throw InputError("{} needs {}", option_name("kernel_times"), option_name("in_process"));
  const fs::path times = options.kernel_times;
  if (fs::is_directory(times) || (fs::is_regular_file(times) && !read_bytes(times).starts_with("device,kernel,")))
    throw InputError("{} would replace {}, which holds something else", option_name("kernel_times"),
                     options.kernel_times);
  if (options.in_process && (options.device == "cpu" || !options.dask.empty()))
    throw InputError("{} is for a device, and this sweep uses none", option_name("in_process"));
}

/// Adds an `earlier` sweep's runs to the `plan` of a part, and returns how many of the added ones have no result.
/// Throws InputError if another method's results cannot stay.
Index keep_other_runs(const Store& store, const Plan& earlier, Plan& plan) {
  const Plan part = std::exchange(plan, plan.widened_by(earlier));
  std::set<std::string> own;
  std::set<std::string> kept;
  for (const Run& run : part.runs()) own.insert(run.key);
  Index lacking = 0;
  for (const Run& run : plan.runs()) {
    kept.insert(run.key);
    lacking += !own.contains(run.key) && !store.find(run.key) ? 1 : 0;
  }
  for (const Run& run : earlier.runs()) {
    const bool is_run_again = std::ranges::count(part.methods, run.label, &Plan::Entry::label) > 0;
    if (is_run_again || kept.contains(run.key) || !store.find(run.key)) continue;
    throw InputError(
        "{} has results of '{}' from other code, data, seeds or shards, which would leave its tables; sweep "
        "that method too, or give {} another folder",
        store.folder().string(), excerpt(run.label), option_name("out"));
  }
  return lacking;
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

std::vector<std::string> device_choices() { return {"auto", "cpu", "cuda", "emulated", "auto-emulated"}; }

Tally sweep(const Study& study, const std::string& study_file, const fs::path& out, const SweepOptions& options) {
  Store::Manifest manifest{Plan::of(study, options.shard), study_file};
  const std::vector<Run> schedule = manifest.plan.schedule();
  for (const std::string& note : study.notes) fmt::print(stderr, "note: {}\n", note);
  if (study.cells.empty() && study.datasets.empty()) throw InputError("none of this study's data sets is here");
  if (schedule.empty() && options.shard.count == 1)
    throw InputError("no method of this study takes any of its dimensions");
  check_options(options);
  Store store(out);
  store.lock();
  if (store.has_manifest()) manifest.builds = store.manifest().builds;
  const bool keeps_others = options.is_part && store.has_manifest();
  const Index others_pending = keeps_others ? keep_other_runs(store, store.manifest().plan, manifest.plan) : 0;
  const auto finish = [&] {
    Tally tally = write_tables(store, out);
    tally.pending -= others_pending;
    return tally;
  };

  std::vector<Run> wanted;
  std::set<std::string> seen;  // Two labels for the same method share their runs.
  Index reused = 0;
  for (const Run& run : schedule) {
    if (is_stored(store, run, study.limits)) {
      ++reused;
    } else if (seen.insert(run.key).second) {
      wanted.push_back(run);
    }
  }
  fmt::print(stderr, "{}: {} runs, {} reused, {} to compute\n", study.name, schedule.size(), reused, wanted.size());
  std::vector<std::string> names(study.datasets.size());
  std::ranges::transform(study.datasets, names.begin(), &Dataset::name);
  if (!names.empty()) fmt::print(stderr, "data sets: {}\n", fmt::join(names, ", "));
  if (reused == 0 && !keeps_others) manifest.builds.clear();
  if (!wanted.empty()) manifest.builds.push_back(provenance());
  store.save(manifest);
  if (wanted.empty() && !options.kernel_times.empty())
    throw InputError("{} has nothing to time, as {} holds all the runs", option_name("kernel_times"), out.string());
  if (wanted.empty()) return finish();

  write_tables(store, out);  // Tables of an earlier plan must not outlive a kill.
  Interrupt::watch();
  try {
    if (options.dask.empty()) {
      execute_locally(study, wanted, store, options);
    } else {
      execute_on_dask(study, wanted, store, options.dask, options.worker_command);
    }
    store.settle();
  } catch (const std::exception&) {
    Interrupt::unwatch();
    write_tables(store, out);
    throw;
  }
  Interrupt::unwatch();
  return finish();
}

void check_tally(const Tally& tally, const fs::path& out, Notes& notes) {
  const std::string failures = (out / "failures.csv").string();
  if (tally.pending > 0)
    throw std::runtime_error(fmt::format("interrupted with {} runs pending; the same command resumes", tally.pending));
  if (tally.failed > 0 && tally.finished == 0) throw std::runtime_error("every run failed; see " + failures);
  if (tally.failed > 0)
    notes.push_back(
        fmt::format("{} of {} runs failed; {} has the reasons", tally.failed, tally.failed + tally.finished, failures));
}

Tally merge(const std::vector<fs::path>& shards, const fs::path& out) {
  Store::Manifest merged = Store(shards.at(0)).manifest();
  merged.builds.clear();
  std::map<Index, fs::path> folders;
  for (const fs::path& folder : shards) {
    const Store store(folder);
    const Store::Manifest manifest = store.manifest();
    const Shard& shard = manifest.plan.shard;
    check_same_study(merged.plan, manifest.plan, shards[0], folder);
    if (!folders.emplace(shard.index, folder).second) {
      throw InputError("{} and {} are both shard {}/{}", folders[shard.index].string(), folder.string(), shard.index,
                       shard.count);
    }
    const auto lacking =
        std::ranges::count_if(manifest.plan.runs(), [&](const Run& run) { return !store.find(run.key); });
    if (lacking > 0) {
      throw InputError("{} (shard {}/{}) is unfinished: {} runs are missing; its sweep resumes them", folder.string(),
                       shard.index, shard.count, lacking);
    }
    merged.builds.insert(merged.builds.end(), manifest.builds.begin(), manifest.builds.end());
  }
  std::vector<std::string> missing;
  for (Index i = 1; i <= merged.plan.shard.count && missing.size() < 100; ++i) {
    if (!folders.contains(i)) missing.push_back(fmt::format("{}/{}", i, merged.plan.shard.count));
  }
  if (!missing.empty()) throw InputError("missing shard(s): {}", fmt::join(missing, ", "));

  Store target(out);
  target.lock();
  for (const fs::path& folder : shards) {
    const Store source(folder);
    for (const Run& run : source.manifest().plan.runs()) target.save(run.key, source.find(run.key).value());
  }
  merged.plan.shard = {};
  target.settle();
  target.save(merged);
  name_failed_runs(target, merged.plan);
  return write_tables(target, out);
}

}  // namespace driftmix
