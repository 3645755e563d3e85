#include "harness/sweep/tables.hpp"

#include <array>
#include <future>
#include <map>
#include <set>

#include "analysis/scoring/centile_curves.hpp"
#include "core/base/parallel.hpp"
#include "core/estimation/options.hpp"
#include "core/io/outputs.hpp"
#include "core/io/spilled_rows.hpp"
#include "core/math/statistics.hpp"
#include "harness/sweep/dataset_tables.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {
namespace {

const std::vector<std::string> cell_names{"scenario", "method", "dim", "n"};
/// In the summary, so many measures stand before the counts of runs, whose places are released.
constexpr Index leading_measures = 7;

std::vector<std::string> measures_of(const Plan& plan) {
  std::vector<std::string> names = simulation_scores;
  names.insert(names.begin() + leading_measures - 1, "fit_seconds");
  std::ranges::copy(metric_names(plan), std::back_inserter(names));
  return names;
}

/// All that one method did in one cell.
struct Group {
  const Plan::Batch* batch;
  std::map<Index, Vector> measures{};  ///< By replicate.
  std::vector<std::vector<ScoredTime>> scores{};
  std::map<std::pair<std::string, std::string>, Index> choices{};
  Tally tally{};
  Index on_device = 0;

  /// Adds a row to `table` that starts with `cell_names`, and ends with `times`.
  template <class... Cells>
  void row(Frame& table, const Cells&... cells) const {
    const Cell& at = batch->cell;
    table.row(at.scenario, batch->method, at.dim, at.n, cells..., times_cell(at.times));
  }
};

template <class... Names>
Frame group_table(const Names&... names) {
  return Frame(cell_names, names..., "times");
}

std::vector<std::string> with_errors(const std::vector<std::string>& names) {
  std::vector<std::string> result;
  for (const std::string& name : names) result.insert(result.end(), {name, name + "_se"});
  return result;
}

/// The mean and standard error of each of `size` entries, from the `first` on.
std::vector<double> summarise(const std::vector<Vector>& rows, Index size, Index first = 0) {
  std::vector<double> result;
  for (Index j = first; j < first + size; ++j) {
    std::vector<double> column(rows.size());
    std::ranges::transform(rows, column.begin(), [&](const Vector& row) { return row[j]; });
    const Estimate estimate = estimate_mean(column);
    result.insert(result.end(), {estimate.mean, estimate.error});
  }
  return result;
}

/// On threads that have ended when it returns, unlike those of `parallel_for`, as a sweep may fork next.
void read_in_parallel(Index tasks, const std::function<void(Index)>& read) {
  const Index threads = std::min<Index>(thread_count(), tasks);
  std::vector<std::future<void>> readers;
  for (Index first = 0; first < threads; ++first) {
    readers.push_back(std::async([&, first] {
      for (Index i = first; i < tasks; i += threads) read(i);
    }));
  }
  for (std::future<void>& reader : readers) reader.get();
}

class TableBuilder {
 public:
  explicit TableBuilder(const Store::Manifest& manifest)
      : manifest_(manifest),
        measures_(measures_of(manifest.plan)),
        summary_(group_table("replicates", with_errors({measures_.begin(), measures_.begin() + leading_measures}),
                             "failed", "pending", "on_device",
                             with_errors({measures_.begin() + leading_measures, measures_.end()}))) {}

  /// Runs arrive batch by batch. One without a result is pending.
  void add(const Plan::Batch& batch, const Run& run, const std::optional<RunResult>& result) {
    if (groups_.empty() || groups_.back().batch != &batch) {
      finish_group();
      groups_.push_back({&batch});
    }
    Group& group = groups_.back();
    const Index replicate = run.replicate.number;
    if (result && result->ok()) return add_finished(group, replicate, *result);
    if (!result) {
      ++group.tally.pending;
      return group.row(timings_, replicate, "pending", Frame::missing, Frame::missing, "", "", "", "");
    }
    ++group.tally.failed;
    group.row(timings_, replicate, result->status, Frame::missing, Frame::missing, "", result->reason, "cpu", "");
    group.row(failures_, replicate, result->status, result->reason, repeat_command(manifest_, batch, replicate));
  }

  SweepTables finish() {
    finish_group();
    AxisColumns(manifest_.plan).append_to(summary_);
    SweepTables result{.tally = total_};
    result.tables["errors"] = std::move(errors_);
    result.tables["timings"] = std::move(timings_);
    result.tables["failures"] = std::move(failures_);
    result.tables["summary"] = std::move(summary_);
    result.tables["by_time"] = std::move(by_time_);
    result.tables["chosen"] = std::move(chosen_);
    result.tables["densities"] = std::move(densities_);
    result.tables["paired"] = paired();
    if (!charted_.empty()) {
      result.tables["design_centiles"] = std::move(curves_);
      result.tables["design_rows"] = std::move(rows_);
    }
    return result;
  }

 private:
  void add_finished(Group& group, Index replicate, const RunResult& result) {
    const FitReport& report = result.report;
    ++group.tally.finished;
    group.on_device += result.device.empty() ? 0 : 1;
    group.scores.push_back(result.times);
    group.measures[replicate] = scores_named(result.summary(), measures_);
    for (const auto& choice : report.options) ++group.choices[choice];
    for (const ScoredTime& time : result.times) group.row(errors_, replicate, score_row(time));
    for (const DensityPoint& point : result.densities)
      group.row(densities_, point.t, point.x, point.density, point.truth);
    group.row(timings_, replicate, result.status, result.fit_seconds, report.candidates,
              format_settings(report.options), report.stop, result.device.empty() ? "cpu" : result.device,
              result.no_density);
    add_chart(group, result.centiles);
  }

  /// All methods have the same rows, which are listed once.
  void add_chart(const Group& group, const CentileErrors& chart) {
    for (const auto& row : chart.curves.rowwise()) group.row(curves_, Vector(row));
    const Cell& at = group.batch->cell;
    if (chart.rows.size() == 0 || !charted_.emplace(at.scenario, at.n).second) return;
    for (const auto& row : chart.rows.rowwise()) rows_.row(at.scenario, at.n, Vector(row));
  }

  void finish_group() {
    if (groups_.empty()) return;
    Group& group = groups_.back();
    std::vector<Vector> rows;
    for (const auto& entry : group.measures) rows.push_back(entry.second);
    group.row(summary_, group.tally.finished, summarise(rows, leading_measures), group.tally.failed,
              group.tally.pending, group.on_device,
              summarise(rows, count(measures_) - leading_measures, leading_measures));
    for (std::size_t i = 0; !group.scores.empty() && i < group.scores[0].size(); ++i) {
      rows.clear();
      for (const auto& times : group.scores)
        rows.push_back(
            to_vector({times.at(i).scores.l2, times.at(i).scores.relative_l2, times.at(i).scores.cdf_error}));
      group.row(by_time_, group.scores[0][i].t, group.scores[0][i].observed, summarise(rows, 3));
    }
    for (const auto& [choice, runs] : group.choices) group.row(chosen_, choice.first, choice.second, runs);
    total_ = {total_.finished + group.tally.finished, total_.failed + group.tally.failed,
              total_.pending + group.tally.pending};
    group.scores = {};
  }

  /// Differences between two methods on the replicates that both finished.
  [[nodiscard]] Frame paired() const {
    Frame table = group_table("other", "replicates", with_errors(measures_));
    for (auto a = groups_.begin(); a != groups_.end(); ++a) {
      for (auto b = a + 1; b != groups_.end() && b->batch->cell.scenario == a->batch->cell.scenario; ++b) {
        if (b->batch->cell.place() != a->batch->cell.place()) continue;
        std::vector<Vector> differences;
        for (const auto& [replicate, measures] : a->measures) {
          if (b->measures.contains(replicate)) differences.emplace_back(measures - b->measures.at(replicate));
        }
        a->row(table, b->batch->method, differences.size(), summarise(differences, count(measures_)));
      }
    }
    return table;
  }

  const Store::Manifest& manifest_;
  std::vector<std::string> measures_;
  Frame summary_;
  std::vector<Group> groups_;
  Tally total_;
  Frame errors_ = group_table("replicate", score_names);
  Frame timings_ =
      group_table("replicate", "status", "fit_seconds", "candidates", "options", "reason", "device", "no_density");
  Frame failures_ = group_table("replicate", "status", "reason", "command");
  Frame by_time_ = group_table("t", "observed", with_errors({"l2", "relative_l2", "cdf_error"}));
  Frame chosen_ = group_table("option", "value", "runs");
  Frame densities_ = group_table("t", "x", "density", "truth");
  Frame curves_ = group_table(curve_names, "true_p3", "true_p50", "true_p97");
  Frame rows_{"scenario", "n", "t", "x"};
  std::set<std::pair<std::string, Index>> charted_;
};

}  // namespace

std::string repeat_command(const Store::Manifest& manifest, const Plan::Batch& batch, Index replicate) {
  const Cell& at = batch.cell;
  const std::string cell = batch.real ? "" : fmt::format(" --dim {} --n {}", at.dim, at.n);
  return fmt::format("driftmix run {} --{} {} --method={}{}{} --replicate {}",
                     shell_quote(batch.study_file.empty() ? manifest.study_file : batch.study_file),
                     batch.real ? "dataset" : "scenario", shell_quote(at.scenario), shell_quote(batch.method), cell,
                     at.times > 0 ? fmt::format(" --times {}", at.times) : "", replicate);
}

SweepTables sweep_tables(const Store& store) {
  const Store::Manifest manifest = store.manifest();
  TableBuilder builder(manifest);
  RunTable all_runs(manifest.plan);
  std::vector<std::pair<const Plan::Batch*, Run>> runs;
  for (const Plan::Batch& batch : manifest.plan.batches) {
    if (batch.real) continue;
    for (Run& run : manifest.plan.runs(batch)) runs.emplace_back(&batch, std::move(run));
  }
  constexpr Index runs_at_once = 2048;
  for (Index first = 0; first < count(runs); first += runs_at_once) {
    std::vector<std::optional<RunResult>> results(std::min(runs_at_once, count(runs) - first));
    const auto read = [&](Index i) { results[i] = store.result(runs[first + i].second.key); };
    read_in_parallel(count(results), read);
    for (Index i = 0; i < count(results); ++i) {
      const auto& [batch, run] = runs[first + i];
      builder.add(*batch, run, results[i]);
      all_runs.add(run, results[i]);
    }
  }
  SweepTables result = builder.finish();
  add_dataset_tables(store, result, all_runs);
  if (result.tally.failed > 0) result.tally.first_failure = result.tables["failures"]["reason"].text(0);
  result.tables["runs"] = all_runs.finish();
  return result;
}

Frame run_table(const std::filesystem::path& folder) {
  const Store store(folder);
  if (store.has_manifest() && results_in(folder) == sweep_results && !std::filesystem::exists(folder / "runs")) {
    if (std::filesystem::exists(folder / "runs.csv.gz")) return read_run_table(folder / "runs.csv.gz");
    throw InputError("{} has only summaries, as its folder runs/ is missing", folder.string());
  }
  return sweep_tables(store).tables.at("runs");
}

Tally write_tables(const Store& store, const std::filesystem::path& out) {
  const SweepTables result = sweep_tables(store);
  // These may be left from an earlier plan.
  for (const char* name : {"scores", "calibration", "left_out", "paired_scores", "fits", "centiles", "quoted",
                           "design_centiles", "design_rows"}) {
    if (!result.tables.contains(name)) std::filesystem::remove(out / (std::string(name) + ".csv"));
  }
  save_frames(result.tables, {}, out);
  return result.tally;
}

}  // namespace driftmix
