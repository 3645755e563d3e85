// A plan as provenance.json holds it.
#include "harness/study/plan.hpp"

namespace driftmix {
namespace {

Json save_entries(const std::vector<Plan::Entry>& entries) {
  Json saved = Json::array();
  for (const Plan::Entry& own : entries) {
    Json& entry = saved.emplace_back(Json{{"label", own.label}, {"definition", own.definition}});
    if (!own.axes.empty()) entry.update({{"family", own.family}, {"axes", own.axes}});
    if (!own.requirements.empty()) entry["requirements"] = own.requirements;
    if (own.control) entry["control"] = true;
    if (own.higher_is_better) entry["higher_is_better"] = true;
  }
  return saved;
}

std::vector<Plan::Entry> load_entries(const Json& saved) {
  std::vector<Plan::Entry> entries;
  for (const Json& own : saved) {
    entries.push_back({own.at("label"), own.value("family", own.at("label")), own.value("axes", Settings()),
                       own.value("definition", ""), own.value("requirements", Settings()), own.value("control", false),
                       own.value("higher_is_better", false)});
  }
  return entries;
}

/// Format 1 did not record them, as no study could choose them.
Index times_in_format_1(const std::string& scenario) {
  const std::vector<std::string> designs{"gaps",      "growth", "plateau", "sparse",
                                         "staggered", "steep",  "turning", "wave"};
  return std::ranges::count(designs, scenario) > 0 ? 0 : scenario == "branching" ? 5 : 11;
}

/// Format 1 ran every method in every cell, and on every data set.
void add_batches_of_format_1(const Json& saved, Plan& plan) {
  std::vector<Plan::Batch> tasks;
  for (const auto& scenario : saved.at("scenarios").items()) plan.scenarios.push_back({scenario.key()});
  for (const Json& own : saved.at("cells")) {
    const std::string scenario = own.at("scenario");
    const Cell cell{scenario, own.at("dim"), own.at("n"), own.at("replicates"), times_in_format_1(scenario)};
    tasks.push_back({"", cell, false, "", saved.at("scenarios").at(scenario), plan.seed});
  }
  for (const Json& own : saved.value("datasets", Json::array())) {
    const Cell cell{own.at("name"), own.at("dim"), own.at("rows"), own.at("exercises")};
    tasks.push_back({"", cell, true, "", own.at("identity"), plan.seed});
  }
  expect(count(tasks) * count(plan.methods) <= max_runs, "it plans too many runs");
  for (std::size_t i = 0; i < plan.methods.size(); ++i) {
    const Json& own = saved.at("methods").at(i);
    plan.add_batches(plan.methods[i], own.at("identity"), own.at("max_dim"), tasks);
  }
}

}  // namespace

Json Plan::save() const {
  Json saved{{"name", name},
             {"seed", seed},
             {"shard", shard.index},
             {"shards", shard.count},
             {"methods", save_entries(methods)},
             {"scenarios", save_entries(scenarios)},
             {"metrics", save_entries(metrics)},
             {"datasets", Json::array()},
             {"batches", Json::array()}};
  for (const Data& own : datasets)
    saved["datasets"].push_back({{"name", own.name}, {"exercises", own.exercises}, {"content", own.content}});
  for (const Batch& own : batches) {
    Json& batch = saved["batches"].emplace_back(Json{{"method", own.method},
                                                     {own.real ? "dataset" : "scenario", own.cell.scenario},
                                                     {"dim", own.cell.dim},
                                                     {"n", own.cell.n},
                                                     {"times", own.cell.times},
                                                     {"replicates", own.cell.replicates},
                                                     {"method_identity", own.method_identity},
                                                     {"task_identity", own.task_identity}});
    if (own.seed != seed) batch["seed"] = own.seed;
    if (!own.study_file.empty()) batch["study_file"] = own.study_file;
  }
  for (const QuotedFigure& own : quoted)
    saved["quoted"].push_back({own.dataset, own.method, own.score, own.value, own.source});
  return saved;
}

Plan Plan::load(const Json& saved) {
  const Index shards = load_integer(saved, "shards", 1, max_runs);
  Plan plan{saved.at("name"),
            saved.at("seed"),
            {load_integer(saved, "shard", 1, shards), shards},
            load_entries(saved.at("methods"))};
  for (const Json& own : saved.value("datasets", Json::array()))
    plan.datasets.push_back({own.at("name"), own.at("exercises"), own.at("content")});
  for (const Json& own : saved.value("quoted", Json::array()))
    plan.quoted.push_back({own.at(0), own.at(1), own.at(2), own.at(3), own.at(4)});
  if (saved.contains("batches")) {
    plan.scenarios = load_entries(saved.at("scenarios"));
    plan.metrics = load_entries(saved.at("metrics"));
    for (const Json& own : saved["batches"]) {
      const bool real = own.contains("dataset");
      const Cell cell{own.at(real ? "dataset" : "scenario"), own.at("dim"), own.at("n"), own.at("replicates"),
                      own.at("times")};
      plan.batches.push_back({own.at("method"), cell, real, own.at("method_identity"), own.at("task_identity"),
                              own.value("seed", plan.seed), own.value("study_file", "")});
    }
  } else {
    add_batches_of_format_1(saved, plan);
  }
  Index left = max_runs;
  for (const Batch& batch : plan.batches) {
    expect(batch.cell.replicates >= 1 && batch.cell.replicates <= left, "it plans too many runs");
    left -= batch.cell.replicates;
  }
  std::ranges::sort(plan.batches, {}, &Batch::place);
  return plan;
}

}  // namespace driftmix
