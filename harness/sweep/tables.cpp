#include "harness/sweep/tables.hpp"

#include <array>
#include <future>
#include <map>
#include <set>

#include "analysis/scoring/centile_curves.hpp"
#include "core/base/parallel.hpp"
#include "core/estimation/options.hpp"
#include "core/math/statistics.hpp"
#include "harness/sweep/dataset_tables.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {
namespace {

const std::vector<std::string> cell_names{"scenario", "method", "dim", "n"};
const std::vector<std::string> measure_names{"l2",        "relative_l2", "midpoint_l2", "midpoint_relative_l2",
                                             "cdf_error", "log_density", "fit_seconds"};
/// In the summary, these stand after the counts of runs, whose places are released.
const std::vector<std::string> later_names{"midpoint_cdf_error", "centile_error", "worst_centile_error"};
const Index all_measures = count(measure_names) + count(later_names);

/// All that one method did in one cell.
struct Group {
  std::string scenario;
  std::string method;
  Index dim;
  Index n;
  std::map<Index, Vector> measures{};  ///< By replicate, in the order of the names above.
  std::vector<std::vector<ScoredTime>> scores{};
  std::map<std::pair<std::string, std::string>, Index> choices{};
  Tally tally{};
  Index on_device = 0;

  [[nodiscard]] bool is_in(const std::string& other_scenario, Index other_dim, Index other_n) const {
    return scenario == other_scenario && dim == other_dim && n == other_n;
  }
  /// Adds a row to `table` that starts with `cell_names`.
  template <class... Cells>
  void row(Frame& table, const Cells&... cells) const {
    table.row(scenario, method, dim, n, cells...);
  }
};

Vector measures_of(const RunResult& result) {
  const Scores seen = result.mean_observed();
  const Scores between = result.mean_between();
  return to_vector({seen.l2, seen.relative_l2, between.l2, between.relative_l2, seen.cdf_error, seen.log_density,
                    result.fit_seconds, between.cdf_error, result.centiles.mean, result.centiles.worst});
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
  explicit TableBuilder(const Store::Manifest& manifest) : study_file_(manifest.study_file) {}

  /// A run without a result is pending.
  void add(const Run& run, const std::optional<RunResult>& result) {
    Group& group = group_of(run);
    const Index replicate = run.replicate.number;
    if (result && result->ok()) return add_finished(group, replicate, *result);
    if (!result) {
      ++group.tally.pending;
      return group.row(timings_, replicate, "pending", Frame::missing, Frame::missing, "", "", "", "");
    }
    ++group.tally.failed;
    group.row(timings_, replicate, result->status, Frame::missing, Frame::missing, "", result->reason, "cpu", "");
    group.row(failures_, replicate, result->status, result->reason, repeat_command(run));
  }

  SweepTables finish() {
    finish_group();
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
  /// Runs arrive group by group.
  Group& group_of(const Run& run) {
    const Replicate& at = run.replicate;
    if (groups_.empty() || groups_.back().method != run.label || !groups_.back().is_in(at.scenario, at.dim, at.n)) {
      finish_group();
      groups_.push_back({at.scenario, run.label, at.dim, at.n});
    }
    return groups_.back();
  }

  void add_finished(Group& group, Index replicate, const RunResult& result) {
    const FitReport& report = result.report;
    ++group.tally.finished;
    group.on_device += result.device.empty() ? 0 : 1;
    group.scores.push_back(result.times);
    group.measures[replicate] = measures_of(result);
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
    if (chart.rows.size() == 0 || !charted_.emplace(group.scenario, group.n).second) return;
    for (const auto& row : chart.rows.rowwise()) rows_.row(group.scenario, group.n, Vector(row));
  }

  [[nodiscard]] std::string repeat_command(const Run& run) const {
    return fmt::format("driftmix run {} --scenario {} --method={} --dim {} --n {} --replicate {}",
                       shell_quote(study_file_), shell_quote(run.replicate.scenario), shell_quote(run.label),
                       run.replicate.dim, run.replicate.n, run.replicate.number);
  }

  void finish_group() {
    if (groups_.empty()) return;
    Group& group = groups_.back();
    std::vector<Vector> rows;
    for (const auto& entry : group.measures) rows.push_back(entry.second);
    group.row(summary_, group.tally.finished, summarise(rows, count(measure_names)), group.tally.failed,
              group.tally.pending, group.on_device, summarise(rows, count(later_names), count(measure_names)));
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
    Frame table(cell_names, "other", "replicates", with_errors(measure_names), with_errors(later_names));
    for (auto a = groups_.begin(); a != groups_.end(); ++a) {
      for (auto b = a + 1; b != groups_.end() && b->scenario == a->scenario; ++b) {
        if (!b->is_in(a->scenario, a->dim, a->n)) continue;
        std::vector<Vector> differences;
        for (const auto& [replicate, measures] : a->measures) {
          if (b->measures.contains(replicate)) differences.emplace_back(measures - b->measures.at(replicate));
        }
        a->row(table, b->method, differences.size(), summarise(differences, all_measures));
      }
    }
    return table;
  }

  std::string study_file_;
  std::vector<Group> groups_;
  Tally total_;
  Frame errors_{cell_names, "replicate", score_names};
  Frame timings_{cell_names, "replicate", "status", "fit_seconds", "candidates",
                 "options",  "reason",    "device", "no_density"};
  Frame failures_{cell_names, "replicate", "status", "reason", "command"};
  Frame summary_{cell_names, "replicates", with_errors(measure_names), "failed",
                 "pending",  "on_device",  with_errors(later_names)};
  Frame by_time_{cell_names, "t", "observed", with_errors({"l2", "relative_l2", "cdf_error"})};
  Frame chosen_{cell_names, "option", "value", "runs"};
  Frame densities_{cell_names, "t", "x", "density", "truth"};
  Frame curves_{cell_names, curve_names, "true_p3", "true_p50", "true_p97"};
  Frame rows_{"scenario", "n", "t", "x"};
  std::set<std::pair<std::string, Index>> charted_;
};

}  // namespace

SweepTables sweep_tables(const Store& store) {
  const Store::Manifest manifest = store.manifest();
  TableBuilder builder(manifest);
  std::vector<Run> runs = manifest.plan.runs();
  std::erase_if(runs, [](const Run& run) { return run.real; });
  constexpr Index runs_at_once = 2048;
  for (Index first = 0; first < count(runs); first += runs_at_once) {
    std::vector<std::optional<RunResult>> results(std::min(runs_at_once, count(runs) - first));
    const auto read = [&](Index i) { results[i] = store.result(runs[first + i].key); };
    read_in_parallel(count(results), read);
    for (Index i = 0; i < count(results); ++i) builder.add(runs[first + i], results[i]);
  }
  SweepTables result = builder.finish();
  add_dataset_tables(store, result);
  return result;
}

Tally write_tables(const Store& store, const std::filesystem::path& out) {
  const SweepTables result = sweep_tables(store);
  // These may be left from an earlier plan.
  for (const char* name : {"scores", "calibration", "left_out", "paired_scores", "fits", "centiles", "quoted",
                           "design_centiles", "design_rows"}) {
    if (!result.tables.contains(name)) std::filesystem::remove(out / (std::string(name) + ".csv"));
  }
  save_frames(result.tables, out);
  return result.tally;
}

}  // namespace driftmix
