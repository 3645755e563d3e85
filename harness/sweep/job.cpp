#include "harness/sweep/job.hpp"

#include "core/io/files.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;

RunResult run_job(Job job) {
  if (run_key(job.entrant.identity(), scenario_identity(job.run.replicate.scenario), job.run.replicate) !=
      job.run.key) {
    throw std::runtime_error("this machine's driftmix was built from other code than the one that planned the study");
  }
  // The script runs where it lies, beside its own files, unless it is not there or has been edited since.
  fs::path& script = job.entrant.script;
  if (!script.empty() && (!fs::is_regular_file(script) || read_text(script) != job.entrant.script_text)) {
    script = fs::temp_directory_path() / script.filename();
    write_file(script, job.entrant.script_text);
    fs::permissions(script, fs::perms::owner_all);
  }
  const auto [method, settings] = job.entrant.resolve();
  return run_replicate(method, settings, job.run.replicate);
}

}  // namespace

Json Job::save() const {
  const Replicate& replicate = run.replicate;
  return {{"key", run.key},
          {"label", run.label},
          {"method", entrant.method},
          {"settings", entrant.settings},
          {"script", entrant.script.empty() ? "" : fs::absolute(entrant.script).string()},
          {"script_text", entrant.script_text},
          {"interpreter", entrant.interpreter},
          {"scenario", replicate.scenario},
          {"dim", replicate.dim},
          {"n", replicate.n},
          {"replicate", replicate.number},
          {"seed", replicate.study_seed},
          {"timeout", limits.seconds},
          {"memory", limits.megabytes}};
}

Job Job::load(const Json& saved) {
  return {{saved.at("label"), saved.at("method"), saved.at("settings"), saved.at("script").get<std::string>(),
           saved.at("script_text"), saved.at("interpreter")},
          {saved.at("label"),
           {saved.at("scenario"), saved.at("dim"), saved.at("n"), saved.at("replicate"), saved.at("seed")},
           saved.at("key")},
          {saved.at("timeout"), saved.at("memory")}};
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
