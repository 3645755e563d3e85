#include "harness/sweep/dataset_tables.hpp"

#include "analysis/scoring/scoreboard.hpp"
#include "core/estimation/options.hpp"
#include "harness/system/subprocess.hpp"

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
  DatasetTables(const Store& store, SweepTables& result)
      : store_(store), manifest_(store.manifest()), result_(result) {}

  void add_all() {
    if (manifest_.plan.datasets.empty()) return;
    const std::vector<std::string> leading{"dataset"};
    Frame scores = Scoreboard::ranking_table(leading);
    Frame calibration = Scoreboard::calibration_table(leading);
    Frame left_out = Scoreboard::left_out_table(leading);
    Frame paired = Scoreboard::paired_table(leading);
    Frame centiles = Scoreboard::centile_table(leading);
    const std::vector<Run> runs = manifest_.plan.runs();
    for (const Plan::Data& dataset : manifest_.plan.datasets) {
      const Scoreboard board(entries_of(dataset, runs), {});  // One column holds the times of all, so they are numbers.
      board.add_ranking(scores, {dataset.name});
      board.add_calibration(calibration, {dataset.name});
      board.add_left_out(left_out, {dataset.name});
      board.add_paired(paired, {dataset.name});
      board.add_centiles(centiles, {dataset.name});
    }
    result_.tables["scores"] = rank_moved(scores);
    result_.tables["calibration"] = std::move(calibration);
    result_.tables["left_out"] = std::move(left_out);
    result_.tables["paired_scores"] = std::move(paired);
    result_.tables["fits"] = std::move(fits_);
    result_.tables["centiles"] = std::move(centiles);
    if (!manifest_.plan.quoted.empty()) result_.tables["quoted"] = quoted_table(manifest_.plan.quoted);
  }

 private:
  /// A method is scored only if all its holdouts are, so that all means are over the same rows.
  std::vector<Scoreboard::Entry> entries_of(const Plan::Data& dataset, const std::vector<Run>& runs) {
    std::vector<Scoreboard::Entry> entries;
    std::vector<Index> planned;
    for (const Run& run : runs) {
      if (!run.real || run.replicate.scenario != dataset.name) continue;
      if (entries.empty() || entries.back().label != run.label) {
        entries.push_back({run.label});
        planned.push_back(0);
      }
      ++planned.back();
      add_run(entries.back(), run);
    }
    for (std::size_t i = 0; i < entries.size(); ++i) {
      if (planned[i] < dataset.exercises && entries[i].status == "ok") entries[i].status = "in other shards";
    }
    return entries;
  }

  void add_run(Scoreboard::Entry& entry, const Run& run) {
    const std::optional<RunResult> result = store_.result(run.key);
    const Replicate& at = run.replicate;
    if (result && result->held_out) {
      ++result_.tally.finished;
      HeldOutScores scores = *result->held_out;
      scores.seconds = result->fit_seconds;
      entry.standing.add(scores);
      fits_.row(at.scenario, run.label, at.number, "ok", result->fit_seconds, format_settings(result->report.options),
                result->report.stop);
    } else if (result) {
      ++result_.tally.failed;
      entry.status = result->status + ": " + result->reason;
      fits_.row(at.scenario, run.label, at.number, result->status, Frame::missing, "", result->reason);
      const std::string command =
          fmt::format("driftmix run {} --dataset {} --method={} --replicate {}", shell_quote(manifest_.study_file),
                      shell_quote(at.scenario), shell_quote(run.label), at.number);
      result_.tables["failures"].row(at.scenario, run.label, at.dim, at.n, at.number, result->status, result->reason,
                                     command);
    } else {
      ++result_.tally.pending;
      if (entry.status == "ok") entry.status = "pending";
      fits_.row(at.scenario, run.label, at.number, "pending", Frame::missing, "", "");
    }
  }

  const Store& store_;
  Store::Manifest manifest_;
  SweepTables& result_;
  Frame fits_{"dataset", "method", "exercise", "status", "fit_seconds", "options", "reason"};
};

}  // namespace

void add_dataset_tables(const Store& store, SweepTables& result) { DatasetTables(store, result).add_all(); }

}  // namespace driftmix
