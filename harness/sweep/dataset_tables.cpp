#include "harness/sweep/dataset_tables.hpp"

#include "analysis/scoring/scoreboard.hpp"
#include "core/estimation/options.hpp"

namespace driftmix {
namespace {

/// The contract puts the method and its log density straight after the data set.
Frame rank_moved(const Frame& ranking) {
  Frame table;
  for (const Frame::Column& column : ranking.columns()) {
    if (column.name != "rank") table.append(column);
    if (column.name == "worst_time") table.append(ranking["rank"]);
  }
  return table;
}

Frame quoted_table(const std::vector<QuotedFigure>& figures) {
  Frame table("dataset", "method", "score", "value", "source");
  for (const QuotedFigure& own : figures) table.row(own.dataset, own.method, own.score, own.value, own.source);
  return table;
}

class DatasetTables {
 public:
  DatasetTables(const Store& store, SweepTables& result, RunTable& runs)
      : store_(store), manifest_(store.manifest()), result_(result), runs_(runs) {}

  void add_all() {
    if (manifest_.plan.datasets.empty()) return;
    const std::vector<std::string> leading{"dataset"};
    Frame scores = Scoreboard::ranking_table(leading);
    Frame calibration = Scoreboard::calibration_table(leading);
    Frame left_out = Scoreboard::left_out_table(leading);
    Frame paired = Scoreboard::paired_table(leading);
    Frame centiles = Scoreboard::centile_table(leading);
    for (const Plan::Data& dataset : manifest_.plan.datasets) {
      const Scoreboard board(entries_of(dataset), {});  // One column holds the times of all, so they are numbers.
      board.add_ranking(scores, {dataset.name});
      board.add_calibration(calibration, {dataset.name});
      board.add_left_out(left_out, {dataset.name});
      board.add_paired(paired, {dataset.name});
      board.add_centiles(centiles, {dataset.name});
    }
    Frame& ranking = result_.tables["scores"] = rank_moved(scores);
    for (const std::string& metric : metric_names(manifest_.plan)) append_metric(ranking, metric);
    AxisColumns(manifest_.plan).append_to(ranking);
    result_.tables["calibration"] = std::move(calibration);
    result_.tables["left_out"] = std::move(left_out);
    result_.tables["paired_scores"] = std::move(paired);
    result_.tables["fits"] = std::move(fits_);
    result_.tables["centiles"] = std::move(centiles);
    if (!manifest_.plan.quoted.empty()) result_.tables["quoted"] = quoted_table(manifest_.plan.quoted);
  }

 private:
  /// A method is scored only if all its holdouts are, so that all means are over the same rows.
  std::vector<Scoreboard::Entry> entries_of(const Plan::Data& dataset) {
    std::vector<Scoreboard::Entry> entries;
    for (const Plan::Batch& batch : manifest_.plan.batches) {
      const std::vector<Run> runs =
          batch.real && batch.cell.scenario == dataset.name ? manifest_.plan.runs(batch) : std::vector<Run>();
      if (runs.empty()) continue;
      Scoreboard::Entry& entry = entries.emplace_back(Scoreboard::Entry{batch.method});
      for (const Run& run : runs) add_run(entry, batch, run);
      if (count(runs) < dataset.exercises && entry.status == "ok") entry.status = "in other shards";
    }
    return entries;
  }

  /// The mean over the folds, or where there are none, over the left-out times.
  void append_metric(Frame& ranking, const std::string& metric) {
    Frame columns(metric, metric + "_se");
    for (Index row = 0; row < ranking.rows(); ++row) {
      const auto& [folds, times] =
          metrics_[{std::string(ranking["dataset"].text(row)), std::string(ranking["method"].text(row))}];
      std::vector<double> values;
      for (const NamedScores& own : folds.empty() ? times : folds) values.push_back(scores_named(own, {metric})[0]);
      const Estimate estimate = estimate_mean(ranking["status"].text(row) == "ok" ? values : std::vector<double>());
      columns.row(estimate.mean, estimate.error);
    }
    for (const Frame::Column& column : columns.columns()) ranking.append(column);
  }

  void add_run(Scoreboard::Entry& entry, const Plan::Batch& batch, const Run& run) {
    const std::optional<RunResult> result = store_.result(run.key);
    runs_.add(run, result);
    const Replicate& at = run.replicate;
    if (result && result->held_out) {
      ++result_.tally.finished;
      HeldOutScores scores = *result->held_out;
      scores.seconds = result->fit_seconds;
      entry.standing.add(scores);
      metrics_[{at.scenario, run.label}][scores.left_out.empty() ? 0 : 1].push_back(result->further);
      fits_.row(at.scenario, run.label, at.number, "ok", result->fit_seconds, format_settings(result->report.options),
                result->report.stop);
    } else if (result) {
      ++result_.tally.failed;
      entry.status = result->status + ": " + result->reason;
      fits_.row(at.scenario, run.label, at.number, result->status, Frame::missing, "", result->reason);
      result_.tables["failures"].row(at.scenario, run.label, at.dim, at.n, at.number, result->status, result->reason,
                                     repeat_command(manifest_, batch, at.number), Frame::missing);
    } else {
      ++result_.tally.pending;
      if (entry.status == "ok") entry.status = "pending";
      fits_.row(at.scenario, run.label, at.number, "pending", Frame::missing, "", "");
    }
  }

  const Store& store_;
  Store::Manifest manifest_;
  SweepTables& result_;
  RunTable& runs_;
  // By data set and method: those of the folds, and those of the left-out times.
  std::map<std::pair<std::string, std::string>, std::array<std::vector<NamedScores>, 2>> metrics_;
  Frame fits_{"dataset", "method", "exercise", "status", "fit_seconds", "options", "reason"};
};

}  // namespace

void add_dataset_tables(const Store& store, SweepTables& result, RunTable& runs) {
  DatasetTables(store, result, runs).add_all();
}

}  // namespace driftmix
