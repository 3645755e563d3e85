#include "harness/study/plan.hpp"

#include <algorithm>

#include "core/base/strings.hpp"
#include "harness/run/oracle.hpp"
#include "harness/system/installation.hpp"

namespace driftmix {
namespace {

Plan::Entry entry_of(const Entrant& own) {
  return {own.label,           own.family, own.axes, own.definition(), own.requirements, own.method == oracle_name,
          own.higher_is_better};
}

template <class Thing, class Key>
void add_missing(std::vector<Thing>& things, const std::vector<Thing>& others, Key key) {
  for (const Thing& other : others) {
    if (std::ranges::count(things, std::invoke(key, other), key) == 0) things.push_back(other);
  }
}

}  // namespace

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

std::string task_identity(const Entrant& scenario, Index times, const std::vector<Entrant>& metrics) {
  return task_identity(fmt::format("{} {}", scenario.identity(), times), metrics);
}

std::string task_identity(const std::string& content, const std::vector<Entrant>& metrics) {
  std::string parts = content + code_fingerprint(shared_code);
  for (const Entrant& metric : metrics) parts += metric.identity();
  return fmt::format("{:016x}", stable_hash(parts));
}

std::string run_key(const std::string& method_identity, const std::string& task_identity, const Replicate& replicate,
                    bool real) {
  const std::uint64_t own = real ? static_cast<std::uint64_t>(replicate.number) : replicate.seed();
  return fmt::format("{:016x}", stable_hash(method_identity + task_identity, own));
}

Run Plan::Batch::run(Index number) const {
  const Replicate replicate{cell.scenario, cell.dim, cell.n, number, seed, cell.times};
  return {method, replicate, run_key(method_identity, task_identity, replicate, real), real};
}

Plan Plan::of(const Study& study, Shard shard) {
  Plan plan{.name = study.name, .seed = study.seed, .shard = shard, .quoted = study.quoted};
  std::ranges::transform(study.entrants, std::back_inserter(plan.methods), entry_of);
  std::ranges::transform(study.scenarios, std::back_inserter(plan.scenarios), entry_of);
  std::ranges::transform(study.metrics, std::back_inserter(plan.metrics), entry_of);
  std::vector<Batch> tasks;
  for (const Cell& cell : study.cells) {
    const std::string identity = task_identity(study.scenario(cell.scenario), cell.times, study.metrics);
    tasks.push_back({"", cell, false, "", identity, study.seed});
  }
  for (const Dataset& data : study.datasets) {
    const Series& rows = data.exercises->rows();
    const Cell cell{data.name, rows.dim(), rows.size(), data.exercises->size()};
    plan.datasets.push_back({data.name, cell.replicates, data.content});
    tasks.push_back({"", cell, true, "", task_identity(data.content, study.metrics), study.seed});
  }
  for (const Entrant& own : study.entrants) plan.add_batches(entry_of(own), own.identity(), own.max_dim, tasks);
  std::ranges::sort(plan.batches, {}, &Batch::place);
  return plan;
}

void Plan::add_batches(const Entry& method, const std::string& identity, Index most_dims,
                       const std::vector<Batch>& tasks) {
  for (Batch batch : tasks) {
    batch.method = method.label;
    batch.method_identity = identity;
    if (batch.cell.dim <= most_dims && !(batch.real && method.control)) batches.push_back(std::move(batch));
  }
}

const Plan::Batch* Plan::batch_like(const Batch& other) const {
  const auto found = std::ranges::lower_bound(batches, other.place(), {}, &Batch::place);
  return found != batches.end() && found->place() == other.place() ? &*found : nullptr;
}

Plan Plan::widened_by(const Plan& other) const {
  Plan whole = *this;
  add_missing(whole.methods, other.methods, &Entry::label);
  add_missing(whole.scenarios, other.scenarios, &Entry::label);
  add_missing(whole.metrics, other.metrics, &Entry::label);
  add_missing(whole.datasets, other.datasets, &Data::name);
  add_missing(whole.quoted, other.quoted,
              [](const QuotedFigure& own) { return std::tie(own.dataset, own.method, own.score); });
  for (const Batch& batch : other.batches) {
    if (const Batch* same = batch_like(batch)) {
      Index& replicates = whole.batches[same - batches.data()].cell.replicates;
      if (!batch.real) replicates = std::max(replicates, batch.cell.replicates);
    } else {
      whole.batches.push_back(batch);
    }
  }
  std::ranges::sort(whole.batches, {}, &Batch::place);
  return whole;
}

std::vector<Run> Plan::runs(const Batch& batch) const {
  std::vector<Run> result;
  for (Index number = 1; number <= batch.cell.replicates; ++number) {
    Run run = batch.run(number);
    // A run's shard does not depend on what else the study lists, so adding to a study moves nothing.
    if (static_cast<Index>(stable_hash(run.label, run.replicate.seed()) % shard.count) + 1 == shard.index)
      result.push_back(std::move(run));
  }
  return result;
}

std::vector<Run> Plan::runs() const {
  std::vector<Run> result;
  for (const Batch& batch : batches) std::ranges::move(runs(batch), std::back_inserter(result));
  return result;
}

std::vector<Run> Plan::schedule() const {
  std::vector<Run> listed;
  std::vector<std::tuple<double, std::uint64_t, Index, Index>> turns;
  for (const Batch& batch : batches) {
    for (Run& run : runs(batch)) {
      const double done = static_cast<double>(run.replicate.number - 1) / static_cast<double>(batch.cell.replicates);
      // Mixing the cells steadies the estimate of the time left.
      turns.emplace_back(done, run.replicate.seed(), run.replicate.times, count(listed));
      listed.push_back(std::move(run));
    }
  }
  std::ranges::sort(turns);
  std::vector<Run> result;
  result.reserve(listed.size());
  for (const auto& turn : turns) result.push_back(std::move(listed[std::get<3>(turn)]));
  return result;
}

}  // namespace driftmix
