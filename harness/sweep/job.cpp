#include "harness/sweep/job.hpp"

#include "core/io/files.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;

std::string key_here(const Job& job) {
  const Replicate& replicate = job.run.replicate;
  if (job.exercise) return holdout_key(job.entrant.identity(), dataset_identity(job.content), replicate.number);
  const std::string scenario =
      job.scenario_script ? scenario_identity(*job.scenario_script) : scenario_identity(replicate.scenario);
  return run_key(job.entrant.identity(), scenario, replicate);
}

/// A script runs where it lies, beside its own files, unless it is not there or has been edited since.
void restore_script(Entrant& entrant, const char* folder) {
  fs::path& script = entrant.script;
  if (script.empty() || (fs::is_regular_file(script) && read_text(script) == entrant.script_text)) return;
  script = fs::temp_directory_path() / folder / script.filename();
  fs::create_directories(script.parent_path());
  write_file(script, entrant.script_text);
  fs::permissions(script, fs::perms::owner_all);
}

Json save_entrant(const Entrant& entrant) {
  return {{"label", entrant.label},
          {"method", entrant.method},
          {"settings", entrant.settings},
          {"script", entrant.script.empty() ? "" : fs::absolute(entrant.script).string()},
          {"script_text", entrant.script_text},
          {"interpreter", entrant.interpreter},
          {"requirements", entrant.requirements}};
}

Entrant load_entrant(const Json& saved) {
  Entrant entrant{saved.at("label"),       saved.at("method"),
                  saved.at("settings"),    saved.at("script").get<std::string>(),
                  saved.at("script_text"), saved.at("interpreter")};
  std::vector<std::string> packages;
  for (const auto& entry : saved.value("requirements", Settings())) packages.push_back(entry.first);
  entrant.find_requirements(packages);
  return entrant;
}

RunResult run_job(Job job, std::optional<SimulatedData>& data) {
  if (key_here(job) != job.run.key) {
    throw std::runtime_error(
        fmt::format("this machine's driftmix was built from other code{} than the one that planned the study",
                    job.entrant.requirements.empty() ? "" : ", or finds other packages,"));
  }
  restore_script(job.entrant, "method");
  const auto [method, settings] = job.entrant.resolve();
  const Replicate& replicate = job.run.replicate;
  if (job.exercise) return run_holdout(method, settings, *job.exercise);
  if (job.scenario_script) restore_script(*job.scenario_script, "scenario");
  if (!data)
    data.emplace(replicate, job.scenario_script ? job.scenario_script->scenario(replicate.dim)
                                                : find_scenario(replicate.scenario));
  return data->run(method, settings);
}

}  // namespace

Job Job::of(const Study& study, const Run& run) {
  Job job{study.entrant(run.label), run, study.limits};
  const auto script = study.scenario_scripts.find(run.replicate.scenario);
  if (!run.real && script != study.scenario_scripts.end()) job.scenario_script = script->second;
  if (!run.real) return job;
  const Dataset& data = study.dataset(run.replicate.scenario);
  job.exercise = data.exercises->at(run.replicate.number - 1);
  job.content = data.content;
  return job;
}

Json Job::save() const {
  const Replicate& replicate = run.replicate;
  Json saved{{"key", run.key},
             {"exercise", exercise ? exercise->save() : Json()},
             {"content", content},
             {"scenario", replicate.scenario},
             {"dim", replicate.dim},
             {"n", replicate.n},
             {"replicate", replicate.number},
             {"seed", replicate.study_seed},
             {"timeout", limits.seconds},
             {"memory", limits.megabytes}};
  saved.update(save_entrant(entrant));
  if (scenario_script) saved["scenario_script"] = save_entrant(*scenario_script);
  return saved;
}

Job Job::load(const Json& saved) {
  Job job{load_entrant(saved),
          {saved.at("label"),
           {saved.at("scenario"), saved.at("dim"), saved.at("n"), saved.at("replicate"), saved.at("seed")},
           saved.at("key")},
          {saved.at("timeout"), saved.at("memory")}};
  if (saved.contains("scenario_script")) job.scenario_script = load_entrant(saved["scenario_script"]);
  job.run.real = !saved.value("exercise", Json()).is_null();
  if (job.run.real) job.exercise = Holdout::load(saved.at("exercise"));
  job.content = saved.value("content", "");
  return job;
}

void execute_jobs(const std::vector<Job>& jobs, const std::function<void(Index, const Json&)>& finished) {
  const Limits& limits = jobs.at(0).limits;
  std::optional<SimulatedData> data;  // Only the child makes it.
  run_isolated(
      count(jobs), [&](Index i) { return run_job(jobs[i], data).save(); }, limits,
      [&](Index i, Json result) {
        // The steps that it took from earlier runs were not on its clock.
        if (i > 0 && result.value("fit_seconds", 0.0) > limits.seconds) result = timed_out(limits);
        if (result.at("status") != "ok") result.update({{"timeout", limits.seconds}, {"memory", limits.megabytes}});
        finished(i, result);
      });
}

bool is_settled(const RunResult& result, const Limits& limits) {
  if (result.status == "timeout") return result.limits.seconds >= limits.seconds;
  if (result.status == "memory") return result.limits.megabytes >= limits.megabytes;
  return result.ok() && (result.device_code.empty() || result.device_code == device_fingerprint());
}

}  // namespace driftmix
