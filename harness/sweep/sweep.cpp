#include "harness/sweep/sweep.hpp"

#include <algorithm>
#include <set>

#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "harness/sweep/dask.hpp"
#include "harness/sweep/devices.hpp"
#include "harness/sweep/job.hpp"
#include "harness/sweep/local.hpp"
#include "harness/system/installation.hpp"
#include "harness/system/interrupt.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;

/// Says which stored results stand.
class Settlement {
 public:
  Settlement(const Study& study, const Store& store) : study_(study), store_(store), needs_draws_(needs_draws(study)) {}

  /// Failures are tried again, except those that ran into a limit that is no higher now.
  bool stands(const Run& run, const RunResult& result) {
    if (!has_loaded_the_same(scripts_of(study_, run), result)) return false;
    if (result.status == "timeout") return result.limits.seconds >= study_.limits.seconds;
    if (result.status == "memory") return result.limits.megabytes >= study_.limits.megabytes;
    return result.ok() && (result.device_code.empty() || (result.device_code == device_fingerprint() && !needs_draws_));
  }

  /// `scripts` stand for the result's, from its `first` on.
  bool has_loaded_the_same(const std::vector<const Entrant*>& scripts, const RunResult& result, Index first = 0) {
    if (first < 0 || first + count(scripts) > count(result.loaded)) return false;
    for (Index i = 0; i < count(scripts); ++i) {
      const auto [known, is_new] = current_.try_emplace({result.loaded[first + i], scripts[i]->script});
      if (is_new) known->second = check_.is_current(store_.record(result.loaded[first + i]), *scripts[i]);
      if (!known->second) return false;
    }
    return true;
  }

 private:
  const Study& study_;
  const Store& store_;
  bool needs_draws_;
  RecordCheck check_;
  std::map<std::pair<std::string, fs::path>, bool> current_;
};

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

/// Any batch of `part` in the same cell as `batch`, or on the same data.
const Plan::Batch* on_same_task(const Plan& part, Plan::Batch batch) {
  for (const Plan::Entry& method : part.methods) {
    batch.method = method.label;
    if (const Plan::Batch* found = part.batch_like(batch)) return found;
  }
  return nullptr;
}

/// Throws InputError if a method that is not swept has results in `earlier` that those of `part` cannot stand beside.
void check_other_methods(const Store& store, const Plan& earlier, const Plan& part) {
  for (const Plan::Batch& batch : earlier.batches) {
    const Plan::Batch* now = on_same_task(part, batch);
    const bool differs = now != nullptr && (now->task_identity != batch.task_identity || now->seed != batch.seed);
    if (part.batch_like(batch) != nullptr || (!differs && earlier.shard == part.shard)) continue;
    if (std::ranges::none_of(earlier.runs(batch), [&](const Run& run) { return store.find(run.key).has_value(); }))
      continue;
    throw InputError(
        "{} has results of '{}' from other code, data, metrics, seeds or shards, which would leave its tables; sweep "
        "that method too, or give {} another folder",
        store.folder().string(), excerpt(batch.method), option_name("out"));
  }
}

/// Adds an `earlier` sweep's runs to the `plan` of a part, and returns how many of the added ones have no result. Those
/// whose method or task has changed since have none.
Index keep_other_runs(const Study& study, const Store& store, const Plan& earlier, Plan& plan) {
  check_other_methods(store, earlier, plan);
  const Plan part = std::exchange(plan, plan.widened_by(earlier));
  std::set<std::string> own;
  for (const Run& run : part.runs()) own.insert(run.key);
  Settlement settlement(study, store);
  Index lacking = 0;
  for (Plan::Batch& batch : plan.batches) {
    const auto swept = std::ranges::find(study.entrants, batch.method, &Entrant::label);
    if (swept != study.entrants.end()) batch.method_identity = swept->identity();
    std::vector<const Entrant*> of_method;
    if (swept != study.entrants.end() && !swept->script.empty()) of_method = {&*swept};
    std::vector<const Entrant*> of_task;
    if (const Plan::Batch* now = on_same_task(part, batch)) of_task = scripts_of(study, now->run(1));
    std::erase_if(of_task, [](const Entrant* script) { return script->role == Entrant::Role::method; });
    for (const Run& run : plan.runs(batch)) {
      if (own.contains(run.key)) continue;
      const std::optional<RunResult> result = store.result(run.key);
      const bool is_stale =
          result && !(settlement.has_loaded_the_same(of_method, *result) &&
                      settlement.has_loaded_the_same(of_task, *result, count(result->loaded) - count(of_task)));
      if (is_stale) store.remove(run.key);
      lacking += !result || is_stale ? 1 : 0;
    }
  }
  return lacking;
}

}  // namespace

std::vector<std::string> device_choices() { return {"auto", "cpu", "cuda", "emulated", "auto-emulated"}; }

Tally sweep(const Study& study, const std::string& study_file, const fs::path& out, const SweepOptions& options) {
  study.check();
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
  const auto is_merged = [](const Plan::Batch& batch) { return !batch.study_file.empty(); };
  const bool keeps_others =
      store.has_manifest() && (options.is_part || std::ranges::any_of(store.manifest().plan.batches, is_merged));
  const Index others_pending = keeps_others ? keep_other_runs(study, store, store.manifest().plan, manifest.plan) : 0;
  const auto finish = [&] {
    Tally tally = write_tables(store, out);
    tally.pending -= others_pending;
    return tally;
  };

  std::vector<Run> wanted;
  std::set<std::string> seen;  // Two labels for the same method share their runs.
  Index reused = 0;
  Settlement settlement(study, store);
  for (const Run& run : schedule) {
    const std::optional<RunResult> result = store.result(run.key);
    if (result && !options.force && settlement.stands(run, *result)) {
      ++reused;
    } else if (seen.insert(run.key).second) {
      store.remove(run.key);  // A sweep that is cut short must not show it.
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
      execute_on_dask(study, wanted, store, {options.dask, options.worker_command});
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
  if (tally.failed > 0 && tally.finished == 0)
    throw std::runtime_error(fmt::format("every run failed; see {}. The first: {}", failures, tally.first_failure));
  if (tally.failed > 0)
    notes.push_back(
        fmt::format("{} of {} runs failed; {} has the reasons", tally.failed, tally.failed + tally.finished, failures));
}

}  // namespace driftmix
