#include "harness/study/study.hpp"

#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "harness/run/oracle.hpp"
#include "harness/run/requirements.hpp"
#include "harness/run/script_method.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {

Entrant Entrant::built_in(const std::string& name, const Settings& settings) {
  if (name == oracle_name) return {.label = name, .method = name, .settings = Options({}, settings).given()};
  const bool published = name == "node-published";
  const Method& method = find_method(published ? "node" : name);
  const Options options(method.options, settings);
  return {.label = name,
          .method = method.name,
          .settings = (published ? options.with_defaults({{"preset", "published"}}) : options).given(),
          .max_dim = method.max_dim};
}

Entrant Entrant::named(const std::string& name, const Settings& settings) {
  if (name.find_first_of("./") == std::string::npos) return built_in(name, settings);
  if (!std::filesystem::is_regular_file(name)) throw InputError("there is no script {}", name);
  Entrant entrant{.label = std::filesystem::path(name).stem(), .settings = settings, .script = name};
  if (!interpreter_for(name, {}).empty()) entrant.script_text = read_text(name);  // Others may be compiled programs.
  entrant.find_requirements();
  return entrant;
}

void Entrant::find_requirements(std::vector<std::string> packages) {
  std::ranges::copy(declared(script_text, "requires"), std::back_inserter(packages));
  requirements = installed_versions(packages, script, interpreter);
}

Contender Entrant::contender() const {
  auto [resolved, own_settings] = resolve();
  return {label, std::move(resolved), std::move(own_settings)};
}

std::pair<Method, Settings> Entrant::resolve() const {
  if (!method.empty()) return {method == oracle_name ? oracle_method() : find_method(method), settings};
  const bool original_units = declared(script_text, "units") == std::vector<std::string>{"original"};
  Method scripted = script_method(label, script, interpreter, settings, original_units);
  if (std::ranges::any_of(requirements, [](const auto& entry) { return entry.second.empty(); })) {
    scripted.estimator = nullptr;
    scripted.fit = [own = *this](const Problem&, const Options&) -> Fit {
      throw std::runtime_error(missing_packages_text(own.requirements, own.script, own.interpreter));
    };
  }
  return {scripted, {}};
}

std::string Entrant::identity() const {
  const Json parts{
      code_fingerprint(resolve().first.source), method, settings, stable_hash(script_text), interpreter, requirements};
  return fmt::format("{:016x}", stable_hash(dump_json(parts)));
}

std::vector<Contender> contenders_named(const std::vector<std::string>& names, Index dim) {
  std::vector<Contender> contenders;
  for (const std::string& name : names) {
    if (std::ranges::count(names, name) > 1) throw InputError("{} lists '{}' twice", option_name("methods"), name);
    contenders.push_back(Entrant::named(name).contender());
  }
  if (!names.empty()) return contenders;
  for (const std::string& name : method_names()) {
    if (dim <= find_method(name).max_dim) contenders.push_back(Entrant::built_in(name).contender());
  }
  return contenders;
}

Study Study::at_most(Index replicates) const {
  check_range("replicates", replicates, 1);
  Study smaller = *this;
  for (Cell& cell : smaller.cells) cell.replicates = std::min(cell.replicates, replicates);
  return smaller;
}

RunResult Study::run(const std::string& label, Replicate replicate) const {
  replicate.study_seed = seed;
  const auto [method, settings] = entrant(label).resolve();
  return run_replicate(method, settings, replicate);
}

RunResult Study::run_on(const std::string& dataset_name, const std::string& label, Index number) const {
  const CrossValidation& holdouts = *dataset(dataset_name).exercises;
  check_range("replicate", number, 1, holdouts.size());
  const auto [method, settings] = entrant(label).resolve();
  return run_holdout(method, settings, holdouts.at(number - 1));
}

const Dataset& Study::dataset(const std::string& wanted) const {
  std::vector<std::string> names;
  for (const Dataset& listed : datasets) {
    if (listed.name == wanted) return listed;
    names.push_back(listed.name);
  }
  throw unknown_name("data set", wanted, names);
}

Study Study::with_methods(const std::vector<std::string>& names) const {
  Study narrower = *this;
  narrower.entrants.clear();
  for (const std::string& label : names) {
    const auto listed = std::ranges::find(entrants, label, &Entrant::label);
    Entrant chosen = listed != entrants.end() ? *listed : Entrant::named(label);
    if (!chosen.script.empty()) chosen.script_text = read_text(chosen.script);
    if (std::ranges::count(narrower.entrants, chosen.label, &Entrant::label) > 0)
      throw InputError("{} lists '{}' twice", option_name("methods"), chosen.label);
    narrower.entrants.push_back(std::move(chosen));
  }
  std::ranges::sort(narrower.entrants, {}, &Entrant::label);
  return narrower;
}

Study find_study(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  const fs::path own = resources() / "studies" / fs::path(path).replace_extension(".toml");
  return read_study(!fs::is_regular_file(path) && !path.has_parent_path() && fs::exists(own) ? own : path);
}

const Entrant& Study::entrant(const std::string& label) const {
  std::vector<std::string> labels;
  for (const Entrant& listed : entrants) {
    if (listed.label == label) return listed;
    labels.push_back(listed.label);
  }
  throw unknown_name("method", label, labels);
}

}  // namespace driftmix
