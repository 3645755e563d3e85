#include "harness/sweep/tables.hpp"

#include <array>
#include <map>

#include "core/io/csv_writer.hpp"
#include "core/io/files.hpp"
#include "core/math/statistics.hpp"
#include "harness/system/subprocess.hpp"

namespace driftmix {
namespace {

const std::vector<std::string> cell_names{"scenario", "method", "dim", "n"};
const std::vector<std::string> measure_names{"l2",        "relative_l2", "midpoint_l2", "midpoint_relative_l2",
                                             "cdf_error", "log_density", "fit_seconds"};
enum Column : Index { time, observed, l2, relative_l2, relative_l2_se, cdf_error, log_density };

/// All that one method did in one cell.
struct Group {
  std::vector<std::string> name;
  std::map<Index, Vector> measures{};  ///< By replicate, in the order of `measure_names`.
  std::vector<Matrix> scores{};
  std::map<std::pair<std::string, std::string>, Index> choices{};
  Tally tally{};
  Index on_device = 0;
};

Vector measures_of(const Matrix& scores, double seconds) {
  const Vector seen = weighted_mean(scores, scores.col(observed));
  const Vector between = weighted_mean(scores, 1 - scores.col(observed).array());
  return to_vector(
      {seen[l2], seen[relative_l2], between[l2], between[relative_l2], seen[cdf_error], seen[log_density], seconds});
}

std::vector<std::string> with_errors(const std::vector<std::string>& names) {
  std::vector<std::string> result;
  for (const std::string& name : names) result.insert(result.end(), {name, name + "_se"});
  return result;
}

/// The mean and standard error of each of `size` entries.
std::vector<double> summarise(const std::vector<Vector>& rows, Index size) {
  std::vector<double> result;
  for (Index j = 0; j < size; ++j) {
    std::vector<double> column(rows.size());
    std::ranges::transform(rows, column.begin(), [&](const Vector& row) { return row[j]; });
    const Estimate estimate = estimate_mean(column);
    result.insert(result.end(), {estimate.mean, estimate.error});
  }
  return result;
}

class Tables {
 public:
  explicit Tables(const Store::Manifest& manifest) : study_file_(manifest.study_file) {}

  void add(const Run& run, const std::optional<Json>& result) {
    const Replicate& replicate = run.replicate;
    const std::vector<std::string> name{replicate.scenario, run.label, std::to_string(replicate.dim),
                                        std::to_string(replicate.n)};
    if (groups_.empty() || groups_.back().name != name) {
      finish_group();
      groups_.push_back({name});
    }
    Group& group = groups_.back();
    const std::string status = result ? result->at("status") : "pending";
    if (status != "ok") {
      ++(result ? group.tally.failed : group.tally.pending);
      const std::string reason = result ? result->at("reason") : "";
      timings_.row(name, replicate.number, status, "", "", "", reason, result ? "cpu" : "");
      if (result) failures_.row(name, replicate.number, status, reason, repeat_command(run));
      return;
    }
    ++group.tally.finished;
    const Matrix& scores = group.scores.emplace_back(load_matrix(*result, "scores", any_size, count(score_names)));
    const Settings options = result->at("options");
    const double seconds = result->at("fit_seconds");
    group.measures[replicate.number] = measures_of(scores, seconds);
    for (const auto& choice : options) ++group.choices[choice];
    for (Index i = 0; i < scores.rows(); ++i) errors_.row(name, replicate.number, Vector(scores.row(i)));
    timings_.row(name, replicate.number, status, seconds, result->at("candidates").get<int>(), format_settings(options),
                 result->at("stop").get<std::string>(), result->value("device", "cpu"));
    group.on_device += result->contains("device") ? 1 : 0;
    const Matrix curves = result->contains("densities") ? load_matrix(*result, "densities") : Matrix();
    for (Index i = 0; i < curves.rows(); ++i) densities_.row(name, Vector(curves.row(i)));
  }

  Tally write(const std::filesystem::path& out) {
    finish_group();
    for (const auto& [file, table] : {std::pair{"errors", &errors_},
                                      {"timings", &timings_},
                                      {"failures", &failures_},
                                      {"summary", &summary_},
                                      {"by_time", &by_time_},
                                      {"chosen", &chosen_},
                                      {"densities", &densities_}}) {
      write_file(out / fmt::format("{}.csv", file), table->text());
    }
    write_file(out / "paired.csv", paired());
    return total_;
  }

 private:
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
    summary_.row(group.name, group.tally.finished, summarise(rows, count(measure_names)), group.tally.failed,
                 group.tally.pending, group.on_device);
    for (Index i = 0; !group.scores.empty() && i < group.scores[0].rows(); ++i) {
      rows.clear();
      for (const Matrix& scores : group.scores) rows.push_back(to_vector({scores(i, l2), scores(i, relative_l2)}));
      by_time_.row(group.name, group.scores[0](i, time), group.scores[0](i, observed), summarise(rows, 2));
    }
    for (const auto& [choice, runs] : group.choices) chosen_.row(group.name, choice.first, choice.second, runs);
    total_ = {total_.finished + group.tally.finished, total_.failed + group.tally.failed,
              total_.pending + group.tally.pending};
    group.scores = {};
  }

  /// Differences between two methods on the replicates that both finished.
  [[nodiscard]] std::string paired() const {
    CsvWriter table(cell_names, "other", "replicates", with_errors(measure_names));
    for (auto a = groups_.begin(); a != groups_.end(); ++a) {
      for (auto b = a + 1; b != groups_.end() && b->name[0] == a->name[0]; ++b) {
        if (a->name[2] != b->name[2] || a->name[3] != b->name[3]) continue;
        std::vector<Vector> differences;
        for (const auto& [replicate, measures] : a->measures) {
          if (b->measures.contains(replicate)) differences.emplace_back(measures - b->measures.at(replicate));
        }
        table.row(a->name, b->name[1], differences.size(), summarise(differences, count(measure_names)));
      }
    }
    return table.text();
  }

  std::string study_file_;
  std::vector<Group> groups_;
  Tally total_;
  CsvWriter errors_{cell_names, "replicate", score_names};
  CsvWriter timings_{cell_names, "replicate", "status", "fit_seconds", "candidates", "options", "reason", "device"};
  CsvWriter failures_{cell_names, "replicate", "status", "reason", "command"};
  CsvWriter summary_{cell_names, "replicates", with_errors(measure_names), "failed", "pending", "on_device"};
  CsvWriter by_time_{cell_names, "t", "observed", with_errors({"l2", "relative_l2"})};
  CsvWriter chosen_{cell_names, "option", "value", "runs"};
  CsvWriter densities_{cell_names, "t", "x", "density", "truth"};
};

}  // namespace

Tally write_tables(const Store& store, const std::filesystem::path& out) {
  const Store::Manifest manifest = store.manifest();
  Tables tables(manifest);
  for (const Run& run : manifest.plan.runs()) tables.add(run, store.find(run.key));
  return tables.write(out);
}

}  // namespace driftmix
