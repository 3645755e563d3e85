#include "harness/study/plan.hpp"

#include <algorithm>

#include "core/base/strings.hpp"
#include "harness/run/oracle.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {

Shard Shard::parse(const std::string& text) {
  const std::vector<std::string> parts = split(text, '/');
  const double index = to_number(parts.front()).value_or(0);
  const double total = to_number(parts.back()).value_or(0);
  if (parts.size() != 2 || index < 1 || index > total || total > max_runs || index != std::floor(index) ||
      total != std::floor(total)) {
    throw InputError("{} takes I/N with I from 1 to N, such as 2/8, not '{}'", option_name("shard"), excerpt(text));
  }
  return {static_cast<Index>(index), static_cast<Index>(total)};
}

std::string scenario_identity(const std::string& scenario) {
  return fmt::format("{:016x}",
                     stable_hash(code_fingerprint(find_scenario(scenario).source) + code_fingerprint("harness/run")));
}

std::string scenario_identity(const Entrant& script) { return dataset_identity(script.identity()); }

std::string dataset_identity(const std::string& content) {
  return fmt::format("{:016x}", stable_hash(content + code_fingerprint("harness/run")));
}

std::string holdout_key(const std::string& method_identity, const std::string& dataset_identity, Index number) {
  return fmt::format("{:016x}", stable_hash(method_identity + dataset_identity, number));
}

std::string run_key(const std::string& method_identity, const std::string& scenario_identity,
                    const Replicate& replicate) {
  return fmt::format("{:016x}", stable_hash(method_identity + scenario_identity, replicate.seed()));
}

Plan Plan::of(const Study& study, Shard shard) {
  Plan plan{study.name, {}, study.cells, {}, study.seed, shard};
  for (const Entrant& entrant : study.entrants)
    plan.methods.push_back(
        {entrant.label, entrant.identity(), entrant.max_dim, entrant.requirements, entrant.method == oracle_name});
  for (const Cell& cell : study.cells) {
    const auto script = study.scenario_scripts.find(cell.scenario);
    const bool is_built_in = script == study.scenario_scripts.end();
    plan.scenario_identities[cell.scenario] =
        is_built_in ? scenario_identity(cell.scenario) : scenario_identity(script->second);
  }
  plan.quoted = study.quoted;
  for (const Dataset& data : study.datasets) {
    const Series& rows = data.exercises->rows();
    plan.datasets.push_back(
        {data.name, dataset_identity(data.content), rows.dim(), rows.size(), data.exercises->size(), data.content});
  }
  return plan;
}

Json Plan::save() const {
  Json saved{{"name", name},
             {"scenarios", scenario_identities},
             {"seed", seed},
             {"shard", shard.index},
             {"shards", shard.count},
             {"cells", Json::array()},
             {"datasets", Json::array()}};
  for (const Entry& method : methods)
    saved["methods"].push_back({{"label", method.label},
                                {"identity", method.identity},
                                {"max_dim", method.max_dim},
                                {"requirements", method.requirements},
                                {"control", method.control}});
  for (const Data& data : datasets) {
    saved["datasets"].push_back({{"name", data.name},
                                 {"identity", data.identity},
                                 {"dim", data.dim},
                                 {"rows", data.rows},
                                 {"exercises", data.exercises},
                                 {"content", data.content}});
  }
  for (const Cell& cell : cells) {
    saved["cells"].push_back(
        {{"scenario", cell.scenario}, {"dim", cell.dim}, {"n", cell.n}, {"replicates", cell.replicates}});
  }
  for (const QuotedFigure& own : quoted)
    saved["quoted"].push_back({own.dataset, own.method, own.score, own.value, own.source});
  return saved;
}

Plan Plan::load(const Json& saved) {
  const Index shards = load_integer(saved, "shards", 1, max_runs);
  Plan plan{saved.at("name"),
            {},
            {},
            saved.at("scenarios"),
            saved.at("seed"),
            {load_integer(saved, "shard", 1, shards), shards}};
  for (const Json& method : saved.at("methods"))
    plan.methods.push_back({method.at("label"), method.at("identity"), method.at("max_dim"),
                            method.value("requirements", Settings()), method.value("control", false)});
  Index total = 0;
  for (const Json& cell : saved.at("cells")) {
    plan.cells.push_back(
        {cell.at("scenario"), cell.at("dim"), cell.at("n"), load_integer(cell, "replicates", 1, max_runs)});
    expect((total += plan.cells.back().replicates * count(plan.methods)) <= max_runs, "it plans too many runs");
    expect(plan.scenario_identities.contains(plan.cells.back().scenario), "a cell has an unknown scenario");
  }
  for (const Json& data : saved.value("datasets", Json::array())) {
    plan.datasets.push_back({data.at("name"), data.at("identity"), data.at("dim"), data.at("rows"),
                             load_integer(data, "exercises", 1, max_runs), data.at("content")});
    expect((total += plan.datasets.back().exercises * count(plan.methods)) <= max_runs, "it plans too many runs");
  }
  for (const Json& own : saved.value("quoted", Json::array()))
    plan.quoted.push_back({own.at(0), own.at(1), own.at(2), own.at(3), own.at(4)});
  return plan;
}

Plan Plan::widened_by(const Plan& earlier) const {
  Plan whole = *this;
  for (const Entry& method : earlier.methods) {
    if (std::ranges::count(methods, method.label, &Entry::label) == 0) whole.methods.push_back(method);
  }
  std::ranges::sort(whole.methods, {}, &Entry::label);
  const auto place = [](const Cell& cell) { return std::tuple(cell.scenario, cell.dim, cell.n); };
  for (const Cell& cell : earlier.cells) {
    const auto same = std::ranges::find(whole.cells, place(cell), place);
    if (same == whole.cells.end()) {
      whole.cells.push_back(cell);
    } else {
      same->replicates = std::max(same->replicates, cell.replicates);
    }
  }
  std::ranges::sort(whole.cells, {}, place);
  whole.scenario_identities.insert(earlier.scenario_identities.begin(), earlier.scenario_identities.end());
  for (const Data& data : earlier.datasets) {
    if (std::ranges::count(datasets, data.name, &Data::name) == 0) whole.datasets.push_back(data);
  }
  if (quoted.empty()) whole.quoted = earlier.quoted;
  return whole;
}

std::vector<Run> Plan::runs() const {
  // A run's shard does not depend on what else the study lists, so adding to a study moves nothing.
  const auto is_own = [&](const Entry& method, const Replicate& replicate) {
    return static_cast<Index>(stable_hash(method.label, replicate.seed()) % shard.count) + 1 == shard.index;
  };
  std::vector<Run> result;
  for (const Entry& method : methods) {
    for (const Cell& cell : cells) {
      for (Index number = 1; number <= cell.replicates && cell.dim <= method.max_dim; ++number) {
        const Replicate replicate{cell.scenario, cell.dim, cell.n, number, seed};
        if (!is_own(method, replicate)) continue;
        result.push_back(
            {method.label, replicate, run_key(method.identity, scenario_identities.at(cell.scenario), replicate)});
      }
    }
  }
  std::ranges::stable_sort(result, {}, [](const Run& run) { return std::string_view(run.replicate.scenario); });
  for (const Data& data : datasets) {
    for (const Entry& method : methods) {
      for (Index number = 1; number <= data.exercises && data.dim <= method.max_dim && !method.control; ++number) {
        const Replicate replicate{data.name, data.dim, data.rows, number, seed};
        if (is_own(method, replicate))
          result.push_back({method.label, replicate, holdout_key(method.identity, data.identity, number), true});
      }
    }
  }
  return result;
}

std::vector<Run> Plan::schedule() const {
  std::map<std::tuple<std::string_view, Index, Index>, Index> totals;
  for (const Cell& cell : cells) totals[{cell.scenario, cell.dim, cell.n}] = cell.replicates;
  for (const Data& data : datasets) totals[{data.name, data.dim, data.rows}] = data.exercises;
  std::vector<Run> listed = runs();
  const auto turn = [&](Index place) {
    const Replicate& replicate = listed[place].replicate;
    const double done = static_cast<double>(replicate.number - 1) /
                        static_cast<double>(totals.at({replicate.scenario, replicate.dim, replicate.n}));
    return std::tuple(done, replicate.seed(), place);  // Mixing the cells steadies the estimate of the time left.
  };
  std::vector<decltype(turn(0))> turns(listed.size());
  for (Index place = 0; place < count(listed); ++place) turns[place] = turn(place);
  std::ranges::sort(turns);
  std::vector<Run> result;
  result.reserve(listed.size());
  for (const auto& [done, data, place] : turns) result.push_back(std::move(listed[place]));
  return result;
}

}  // namespace driftmix
