#include "harness/sweep/run_table.hpp"

#include <set>

#include "core/base/strings.hpp"
#include "driftmix/data.hpp"

namespace driftmix {
namespace {

/// Numbers if all its cells are, and otherwise text. An empty cell is missing.
Frame::Column typed_column(const std::string& name, const std::vector<std::string>& cells) {
  const bool is_text =
      std::ranges::any_of(cells, [](const std::string& cell) { return !cell.empty() && !to_number(cell); });
  Frame table(name);
  for (const std::string& cell : cells)
    is_text && !cell.empty() ? table.row(cell) : table.row(to_number(cell).value_or(Frame::missing));
  return table[name];
}

}  // namespace

AxisColumns::AxisColumns(const Plan& plan) {
  std::set<std::string> names;
  for (const auto& [entries, values] : {std::pair(&plan.methods, &of_method_), {&plan.scenarios, &of_scenario_}}) {
    for (const Plan::Entry& own : *entries) {
      (*values)[own.label] = own.axes;
      for (const auto& axis : own.axes) names.insert(axis.first);
    }
  }
  names_.assign(names.begin(), names.end());
}

void AxisColumns::append_to(Frame& table) const {
  const bool has_scenarios = std::ranges::count(table.names(), "scenario") > 0;
  for (const std::string& name : names_) {
    const auto value = [&](const std::map<std::string, Settings>& axes, const char* column, Index row) {
      const auto own = axes.find(std::string(table[column].text(row)));
      return own != axes.end() && own->second.contains(name) ? own->second.at(name) : "";
    };
    std::vector<std::string> cells(table.rows());
    for (Index row = 0; row < table.rows(); ++row) {
      cells[row] = value(of_method_, "method", row);
      if (cells[row].empty() && has_scenarios) cells[row] = value(of_scenario_, "scenario", row);
    }
    table.append(typed_column(name, cells));
  }
}

std::vector<std::string> metric_names(const Plan& plan) {
  std::vector<std::string> names;
  std::ranges::transform(plan.metrics, std::back_inserter(names), &Plan::Entry::label);
  return names;
}

Frame::Cell times_cell(Index times) {
  return {Frame::Kind::integer, times > 0 ? static_cast<double>(times) : Frame::missing};
}

RunTable::RunTable(const Plan& plan) : axes_(plan), score_names_{"fit_seconds"} {
  const auto add = [&](const std::vector<std::string>& names) {
    std::ranges::copy_if(names, std::back_inserter(score_names_),
                         [&](const std::string& name) { return std::ranges::count(score_names_, name) == 0; });
  };
  if (!std::ranges::all_of(plan.batches, &Plan::Batch::real)) add(simulation_scores);
  if (!plan.datasets.empty()) add(holdout_scores);
  add(metric_names(plan));
  if (!plan.datasets.empty()) add({"scored_weight"});
  scores_ = Frame(score_names_);
}

void RunTable::add(const Run& run, const std::optional<RunResult>& result) {
  const Replicate& at = run.replicate;
  runs_.row(at.scenario, run.label, at.dim, at.n, times_cell(at.times), at.number, run.real ? "data" : "simulation",
            std::to_string(at.study_seed), result ? result->status : "pending",
            result ? format_settings(result->report.options) : "");
  scores_.row(scores_named(result && result->ok() ? result->summary() : NamedScores(), score_names_));
}

Frame RunTable::finish() const {
  Frame table = runs_;
  axes_.append_to(table);
  for (const Frame::Column& column : scores_.columns()) table.append(column);
  return table;
}

Frame read_run_table(const std::filesystem::path& path) {
  const std::set<std::string> texts{"scenario", "method", "source", "seed", "status", "options"};
  Notes unheard;
  const Table file = Table::read(path, {.delimiter = ',', .decimal = '.'}, unheard);
  Frame table;
  for (std::size_t column = 0; column < file.headings().size(); ++column) {
    const std::string& name = file.headings()[column];
    Frame own(name);
    for (const std::string& cell : texts.contains(name) ? file.texts(column) : std::vector<std::string>())
      own.row(cell);
    table.append(texts.contains(name) ? own[name] : typed_column(name, file.texts(column)));
  }
  return table;
}

}  // namespace driftmix
