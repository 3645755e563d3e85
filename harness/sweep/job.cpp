#include "harness/sweep/job.hpp"

#include "core/io/files.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;

std::string key_here(const Job& job) {
  const Replicate& replicate = job.run.replicate;
  return job.exercise ? holdout_key(job.entrant.identity(), dataset_identity(job.content), replicate.number)
                      : run_key(job.entrant.identity(), scenario_identity(replicate.scenario), replicate);
}

RunResult run_job(Job job) {
  if (key_here(job) != job.run.key) {
    throw std::runtime_error(
        fmt::format("this machine's driftmix was built from other code{} than the one that planned the study",
                    job.entrant.requirements.empty() ? "" : ", or finds other packages,"));
  }
  // The script runs where it lies, beside its own files, unless it is not there or has been edited since.
  fs::path& script = job.entrant.script;
  if (!script.empty() && (!fs::is_regular_file(script) || read_text(script) != job.entrant.script_text)) {
    script = fs::temp_directory_path() / script.filename();
    write_file(script, job.entrant.script_text);
    fs::permissions(script, fs::perms::owner_all);
  }
  const auto [method, settings] = job.entrant.resolve();
  return job.exercise ? run_holdout(method, settings, *job.exercise)
                      : run_replicate(method, settings, job.run.replicate);
}

}  // namespace

Job Job::of(const Study& study, const Run& run) {
  Job job{study.entrant(run.label), run, study.limits};
  if (!run.real) return job;
  const Dataset& data = study.dataset(run.replicate.scenario);
  job.exercise = data.exercises->at(run.replicate.number - 1);
  job.content = data.content;
  return job;
}

Json Job::save() const {
  const Replicate& replicate = run.replicate;
  return {{"key", run.key},
          {"label", run.label},
          {"method", entrant.method},
          {"settings", entrant.settings},
          {"script", entrant.script.empty() ? "" : fs::absolute(entrant.script).string()},
          {"script_text", entrant.script_text},
          {"interpreter", entrant.interpreter},
          {"requirements", entrant.requirements},
          {"exercise", exercise ? exercise->save() : Json()},
          {"content", content},
          {"scenario", replicate.scenario},
          {"dim", replicate.dim},
          {"n", replicate.n},
          {"replicate", replicate.number},
          {"seed", replicate.study_seed},
          {"timeout", limits.seconds},
          {"memory", limits.megabytes}};
}

Job Job::load(const Json& saved) {
  Job job{{saved.at("label"), saved.at("method"), saved.at("settings"), saved.at("script").get<std::string>(),
           saved.at("script_text"), saved.at("interpreter")},
          {saved.at("label"),
           {saved.at("scenario"), saved.at("dim"), saved.at("n"), saved.at("replicate"), saved.at("seed")},
           saved.at("key")},
          {saved.at("timeout"), saved.at("memory")}};
  std::vector<std::string> packages;
  for (const auto& entry : saved.value("requirements", Settings())) packages.push_back(entry.first);
  job.entrant.find_requirements(packages);
  job.run.real = !saved.value("exercise", Json()).is_null();
  if (job.run.real) job.exercise = Holdout::load(saved.at("exercise"));
  job.content = saved.value("content", "");
  return job;
}

std::optional<Json> Job::execute() const {
  std::optional<Json> result = run_isolated([&] { return run_job(*this).save(); }, limits);
  if (result && result->at("status") != "ok")
    result->update({{"timeout", limits.seconds}, {"memory", limits.megabytes}});
  return result;
}

bool is_settled(const RunResult& result, const Limits& limits) {
  if (result.status == "timeout") return result.limits.seconds >= limits.seconds;
  if (result.status == "memory") return result.limits.megabytes >= limits.megabytes;
  return result.ok() && (result.device_code.empty() || result.device_code == device_fingerprint());
}

bool is_settled(const Json& result, const Limits& limits) { return is_settled(RunResult::load(result), limits); }

}  // namespace driftmix
