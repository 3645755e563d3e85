#include "harness/sweep/job.hpp"

#include "core/io/files.hpp"
#include "harness/script/requirements.hpp"

namespace driftmix {
namespace {

namespace fs = std::filesystem;

/// A script runs where it lies, beside its own files, unless it is not there or has been edited since.
void restore_script(Entrant& entrant) {
  fs::path& script = entrant.script;
  if (entrant.script_text.empty() || (fs::is_regular_file(script) && read_text(script) == entrant.script_text)) return;
  script = fs::temp_directory_path() / ("script-" + script_code(entrant)) / script.filename();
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
          {"requirements", entrant.requirements},
          {"role", entrant.role},
          {"family", entrant.family},
          {"search", entrant.search}};
}

Entrant load_entrant(const Json& saved) {
  Entrant entrant{.label = saved.at("label"),
                  .method = saved.at("method"),
                  .settings = saved.at("settings"),
                  .script = saved.at("script").get<std::string>(),
                  .script_text = saved.at("script_text"),
                  .interpreter = saved.at("interpreter"),
                  .role = saved.at("role"),
                  .family = saved.at("family"),
                  .search = saved.at("search")};
  static std::map<std::string, Settings> versions;  // Asking for them takes longer than many a run.
  const auto [known, is_new] = versions.try_emplace(script_code(entrant));
  std::vector<std::string> packages;
  for (const auto& entry : saved.at("requirements").items()) packages.push_back(entry.key());
  if (is_new) known->second = installed_versions(packages, entrant.script, entrant.interpreter);
  entrant.requirements = known->second;
  return entrant;
}

std::vector<const Entrant*> scripts_among(const Entrant& method, const Entrant* scenario,
                                          const std::vector<Entrant>& metrics) {
  std::vector<const Entrant*> all{&method, scenario};
  for (const Entrant& metric : metrics) all.push_back(&metric);
  std::erase_if(all, [](const Entrant* own) { return own == nullptr || own->script.empty(); });
  return all;
}

}  // namespace

std::vector<const Entrant*> scripts_of(const Study& study, const Run& run) {
  return scripts_among(study.entrant(run.label), run.real ? nullptr : &study.scenario(run.replicate.scenario),
                       study.metrics);
}

Job Job::of(const Study& study, const Run& run) {
  Job job{.entrant = study.entrant(run.label), .run = run, .limits = study.limits, .metrics = study.metrics};
  if (run.real) {
    const Dataset& data = study.dataset(run.replicate.scenario);
    job.exercise = data.exercises->at(run.replicate.number - 1);
    job.content = data.content;
  } else {
    job.scenario = study.scenario(run.replicate.scenario);
  }
  return job;
}

Json Job::save() const {
  const Replicate& at = run.replicate;
  Json saved{{"key", run.key},
             {"method", save_entrant(entrant)},
             {"scenario", save_entrant(scenario)},
             {"metrics", Json::array()},
             {"replicate", {at.scenario, at.dim, at.n, at.number, at.study_seed, at.times}},
             {"timeout", limits.seconds},
             {"memory", limits.megabytes}};
  std::ranges::transform(metrics, std::back_inserter(saved["metrics"]), save_entrant);
  if (exercise) saved.update({{"exercise", exercise->save()}, {"content", content}});
  return saved;
}

Job Job::load(const Json& saved) {
  const Json& at = saved.at("replicate");
  Job job{.entrant = load_entrant(saved.at("method")),
          .run = {saved.at("method").at("label"),
                  {at.at(0), at.at(1), at.at(2), at.at(3), at.at(4), at.at(5)},
                  saved.at("key"),
                  saved.contains("exercise")},
          .limits = {saved.at("timeout"), saved.at("memory")},
          .content = saved.value("content", ""),
          .scenario = load_entrant(saved.at("scenario"))};
  std::ranges::transform(saved.at("metrics"), std::back_inserter(job.metrics), load_entrant);
  if (job.run.real) job.exercise = Holdout::load(saved.at("exercise"));
  return job;
}

std::string Job::key() const {
  const std::string task =
      run.real ? task_identity(content, metrics) : task_identity(scenario, run.replicate.times, metrics);
  return run_key(entrant.identity(), task, run.replicate, run.real);
}

JobRunner::JobRunner(std::function<Job(const Json&)> find)
    : find_(std::move(find)), isolation_([this](const Json& ticket) { return run_here(find_(ticket)).save(); }) {}

RunResult JobRunner::run_here(Job job) {
  if (job.key() != job.run.key)
    throw std::runtime_error("this machine has other code or packages than the one that planned the study");
  restore_script(job.entrant);
  restore_script(job.scenario);
  std::ranges::for_each(job.metrics, restore_script);
  const auto [method, settings] = job.entrant.resolve();
  const Replicate& at = job.run.replicate;
  const Json name{at.seed(), at.times, job.scenario.definition()};
  if (name != std::exchange(data_name_, name)) data_.reset();
  Metrics metrics = start_metrics(job.metrics, at.dim);
  if (job.exercise) return run_holdout(method, settings, *job.exercise, std::move(metrics));
  // No script outlives a run.
  if (!job.scenario.script.empty())
    return SimulatedData(at, job.scenario.scenario(at.dim)).run(method, settings, std::move(metrics));
  if (!data_) data_.emplace(at, job.scenario.scenario(at.dim));
  return data_->run(method, settings, std::move(metrics));
}

std::optional<Json> JobRunner::run(const Json& ticket) {
  const Job job = find_(ticket);
  std::vector<LoadedCode*> codes;
  for (const Entrant* script : scripts_among(job.entrant, &job.scenario, job.metrics)) {
    const std::string code = script_code(*script);
    const fs::path& scratch = isolation_.scratch();
    codes.push_back(&loaded_.try_emplace(code, *script, scratch / code, scratch).first->second);
  }
  std::optional<Json> result = isolation_.run(ticket, job.limits);
  if (!result) return result;
  // The steps that a built-in method took from earlier runs were not on the clock.
  if (job.entrant.script.empty() && result->value("fit_seconds", 0.0) > job.limits.seconds)
    result = timed_out(job.limits);
  if (result->at("status") != "ok") result->update({{"timeout", job.limits.seconds}, {"memory", job.limits.megabytes}});
  for (LoadedCode* code : codes) {
    const std::string record = code->update((*result)["records"]);
    (*result)["loaded"].push_back(record);
  }
  return result;
}

}  // namespace driftmix
