#include "harness/study/study.hpp"

#include <set>

#include "core/base/strings.hpp"
#include "core/io/files.hpp"
#include "harness/run/oracle.hpp"
#include "harness/run/requirements.hpp"
#include "harness/run/script_method.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {
namespace {

bool names_a_script(const std::string& name) { return name.find_first_of("./") != std::string::npos; }

bool lacks_packages(const Entrant& entrant) {
  return std::ranges::any_of(entrant.requirements, [](const auto& entry) { return entry.second.empty(); });
}

/// `wanted`, or if that is empty, what `cells` have. Each stands once, in order.
template <class Field>
std::set<Field> levels_of(const std::vector<Field>& wanted, const std::vector<Cell>& cells, Field Cell::*field) {
  std::set<Field> levels(wanted.begin(), wanted.end());
  for (std::size_t i = 0; i < cells.size() && wanted.empty(); ++i) levels.insert(cells[i].*field);
  return levels;
}

}  // namespace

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
  if (!names_a_script(name)) return built_in(name, settings);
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
  Method scripted = script_method(label, {script, interpreter, settings}, ScriptTraits::declared_in(script_text));
  if (lacks_packages(*this)) {
    scripted.estimator = nullptr;
    scripted.fit = [own = *this](const Problem&, const Options&) -> Fit {
      throw std::runtime_error(missing_packages_text(own.requirements, own.script, own.interpreter));
    };
  }
  return {scripted, {}};
}

Scenario Entrant::scenario(Index dim) const {
  if (lacks_packages(*this)) throw std::runtime_error(missing_packages_text(requirements, script, interpreter));
  return script_scenario(label, {script, interpreter, settings}, ScriptTraits::declared_in(script_text), dim);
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

Scenario scenario_named(const std::string& name, Index dim) {
  return names_a_script(name) ? Entrant::named(name).scenario(dim) : find_scenario(name);
}

void Study::check_cell(const std::string& scenario, Index dim, Index n) const {
  check_size(scenario_scripts.contains(scenario) ? Scenario{scenario, "", nullptr} : find_scenario(scenario), dim, n);
}

Study Study::with_grid(std::vector<std::string> scenarios, const Indices& dims, const Indices& sizes) const {
  if (cells.empty()) throw InputError("the study '{}' has no scenarios to replace", name);
  Study other{name, entrants, {}, seed, limits, {}, {}, scenario_scripts};
  for (std::string& scenario : scenarios) {
    if (!names_a_script(scenario) || scenario_scripts.contains(scenario)) continue;
    Entrant script = Entrant::named(scenario);
    script.script_text = read_text(script.script);  // It may have to travel to another machine.
    scenario = script.label;
    other.scenario_scripts.insert_or_assign(scenario, std::move(script));
  }
  const Index replicates = std::ranges::max(cells, {}, &Cell::replicates).replicates;
  for (const std::string& scenario : levels_of(scenarios, cells, &Cell::scenario)) {
    // Unless others are asked for, a scenario of the study keeps its own dimensions and sizes.
    std::vector<Cell> own = cells;
    if (std::ranges::count(cells, scenario, &Cell::scenario) > 0)
      std::erase_if(own, [&](const Cell& cell) { return cell.scenario != scenario; });
    for (const Index dim : levels_of(dims, own, &Cell::dim)) {
      for (const Index n : levels_of(sizes, own, &Cell::n)) {
        other.check_cell(scenario, dim, n);
        other.cells.push_back({scenario, dim, n, replicates});
      }
    }
  }
  if (count(other.cells) * replicates * count(entrants) > max_runs)
    throw InputError("a study may have at most {} runs", max_runs);
  return other;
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
  const auto script = scenario_scripts.find(replicate.scenario);
  if (script == scenario_scripts.end()) return run_replicate(method, settings, replicate);
  return SimulatedData(replicate, script->second.scenario(replicate.dim)).run(method, settings);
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
