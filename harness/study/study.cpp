#include "harness/study/study.hpp"

#include <set>

#include "analysis/scoring/scoreboard.hpp"
#include "core/base/strings.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {
namespace {

/// `wanted`, or if that is empty, what `cells` have. Each stands once, in order.
std::set<Index> levels_of(const Indices& wanted, const std::vector<Cell>& cells, Index Cell::*field) {
  std::set<Index> levels(wanted.begin(), wanted.end());
  for (std::size_t i = 0; i < cells.size() && wanted.empty(); ++i) levels.insert(cells[i].*field);
  return levels;
}

template <class Thing>
const Thing& find_listed(const std::vector<Thing>& things, std::string Thing::*name, const char* kind,
                         const std::string& wanted) {
  const auto found = std::ranges::find(things, wanted, name);
  if (found != things.end()) return *found;
  std::vector<std::string> names;
  std::ranges::transform(things, std::back_inserter(names), name);
  throw unknown_name(kind, wanted, names);
}

/// By label. A name is the label or the family of some that are `listed`, or else whatever `Entrant::named` takes.
std::vector<Entrant> chosen_among(const std::vector<Entrant>& listed, const std::vector<std::string>& names,
                                  Entrant::Role role) {
  std::vector<Entrant> chosen;
  for (const std::string& name : names) {
    const std::size_t before = chosen.size();
    std::ranges::copy_if(listed, std::back_inserter(chosen),
                         [&](const Entrant& own) { return own.label == name || own.family == name; });
    if (chosen.size() > before) continue;
    if (name.ends_with(']')) (void)find_listed(listed, &Entrant::label, "variant", name);
    chosen.push_back(Entrant::named(name, {}, role));
  }
  std::ranges::sort(chosen, {}, &Entrant::label);
  return chosen;
}

void check_labels(const std::vector<Entrant>& entrants, const char* kind) {
  std::set<std::string> seen;
  for (const Entrant& own : entrants) {
    if (!seen.insert(own.label).second) throw InputError("the {} '{}' is listed twice", kind, excerpt(own.label));
  }
}

/// Whether the tables have a column of this name without any grid or metric.
bool is_usual_column(const std::string& name) {
  const std::vector<std::string> others{"scenario", "dataset",   "dim",        "n",         "times",
                                        "t",        "replicate", "replicates", "source",    "seed",
                                        "options",  "failed",    "pending",    "on_device", "other"};
  const auto has_it = [&](const std::vector<std::string>& names) { return std::ranges::count(names, name) > 0; };
  return name.ends_with("_se") || has_it(others) || has_it(simulation_scores) ||
         has_it(Scoreboard::ranking_table().names());
}

}  // namespace

std::vector<Entrant> entrants_named(const std::vector<std::string>& names, Index dim) {
  std::vector<Entrant> entrants;
  entrants.reserve(names.size());
  for (const std::string& name : names) entrants.push_back(Entrant::named(name));
  check_labels(entrants, "method");
  if (!names.empty()) return entrants;
  for (const std::string& name : method_names()) {
    if (dim <= find_method(name).max_dim) entrants.push_back(Entrant::built_in(name));
  }
  return entrants;
}

Metrics start_metrics(const std::vector<Entrant>& metrics, Index dim) {
  std::map<std::string, ScriptCall> calls;
  for (const Entrant& metric : metrics) calls.emplace(metric.label, script_call(metric));
  return {calls, dim};
}

Cell cell_of(const Entrant& scenario, Index dim, Index n, Index times, Index replicates) {
  const Scenario known =
      (scenario.script.empty() ? scenario.scenario(dim) : Scenario{scenario.label, ""}).observed(times);
  check_size(known, dim, n);
  return {scenario.label, dim, n, replicates, known.design ? 0 : known.times};
}

void Study::check() const {
  Index replicates = 0;
  for (const Cell& cell : cells) replicates += cell.replicates;
  if (replicates * count(entrants) > max_runs) throw InputError("a study may have at most {} runs", max_runs);
  check_labels(entrants, "method");
  check_labels(scenarios, "scenario");
  check_labels(metrics, "metric");
  std::map<std::string, Entrant::Role> columns;
  const auto claim = [&](const std::string& column, const Entrant& owner) {
    if (is_usual_column(column) || columns.emplace(column, owner.role).first->second != owner.role)
      throw InputError("'{}' would give the tables a second column '{}'; choose another name", owner.family, column);
  };
  for (const auto* listed : {&entrants, &scenarios}) {
    for (const Entrant& own : *listed) {
      for (const auto& axis : own.axes) claim(axis.first, own);
    }
  }
  for (const Entrant& metric : metrics) claim(metric.label, metric);
}

Study Study::with_methods(const std::vector<std::string>& names) const {
  Study narrower = *this;
  narrower.entrants = chosen_among(entrants, names, Entrant::Role::method);
  return narrower;
}

Study Study::with_grid(const std::vector<std::string>& names, const Indices& dims, const Indices& sizes,
                       const Indices& times) const {
  if (cells.empty()) throw InputError("the study '{}' has no scenarios to replace", name);
  Study other{.name = name, .entrants = entrants, .cells = {}, .seed = seed, .limits = limits, .metrics = metrics};
  other.scenarios = names.empty() ? scenarios : chosen_among(scenarios, names, Entrant::Role::scenario);
  const Index replicates = std::ranges::max(cells, {}, &Cell::replicates).replicates;
  for (const Entrant& chosen : other.scenarios) {
    // Unless others are asked for, a scenario of the study keeps its own levels, and a new one its own times.
    std::vector<Cell> own = cells;
    const bool is_new = std::ranges::count(cells, chosen.label, &Cell::scenario) == 0;
    if (is_new && names.empty()) continue;
    if (!is_new) std::erase_if(own, [&](const Cell& cell) { return cell.scenario != chosen.label; });
    for (const Index dim : levels_of(dims, own, &Cell::dim)) {
      for (const Index n : levels_of(sizes, own, &Cell::n)) {
        for (const Index seen : levels_of(is_new && times.empty() ? Indices{0} : times, own, &Cell::times))
          other.cells.push_back(cell_of(chosen, dim, n, seen, replicates));
      }
    }
  }
  return other;
}

Study Study::with_options(const std::string& family, const OptionLists& grid, const OptionLists& search) const {
  Study other = *this;
  other.entrants.clear();
  other.scenarios.clear();
  other.cells.clear();
  const bool is_method = std::ranges::count(entrants, family, &Entrant::family) > 0;
  if (!is_method && std::ranges::count(scenarios, family, &Entrant::family) == 0)
    (void)find_listed(entrants, &Entrant::family, "method or scenario", family);
  const auto variants = [&](const Entrant& own, bool may_be_meant) {
    return may_be_meant && own.family == family ? own.searching(search).over(grid) : std::vector{own};
  };
  for (const Entrant& own : entrants) std::ranges::copy(variants(own, true), std::back_inserter(other.entrants));
  for (const Entrant& own : scenarios) {
    for (const Entrant& variant : variants(own, !is_method)) {
      other.scenarios.push_back(variant);
      for (const Cell& cell : cells) {
        if (cell.scenario == own.label) other.cells.emplace_back(cell).scenario = variant.label;
      }
    }
  }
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
  const Entrant truth = chosen_among(scenarios, {replicate.scenario}, Entrant::Role::scenario).at(0);
  replicate.scenario = truth.label;
  return SimulatedData(replicate, truth.scenario(replicate.dim))
      .run(method, settings, start_metrics(metrics, replicate.dim));
}

RunResult Study::run_on(const std::string& dataset_name, const std::string& label, Index number) const {
  const CrossValidation& holdouts = *dataset(dataset_name).exercises;
  check_range("replicate", number, 1, holdouts.size());
  const auto [method, settings] = entrant(label).resolve();
  return run_holdout(method, settings, holdouts.at(number - 1), start_metrics(metrics, holdouts.rows().dim()));
}

const Entrant& Study::entrant(const std::string& label) const {
  return find_listed(entrants, &Entrant::label, "method", label);
}

const Entrant& Study::scenario(const std::string& label) const {
  return find_listed(scenarios, &Entrant::label, "scenario", label);
}

const Dataset& Study::dataset(const std::string& wanted) const {
  return find_listed(datasets, &Dataset::name, "data set", wanted);
}

Study find_study(const std::filesystem::path& path) {
  namespace fs = std::filesystem;
  const fs::path own = resources() / "studies" / fs::path(path).replace_extension(".toml");
  return read_study(!fs::is_regular_file(path) && !path.has_parent_path() && fs::exists(own) ? own : path);
}

}  // namespace driftmix
