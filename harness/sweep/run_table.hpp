#pragma once

#include "harness/study/plan.hpp"

namespace driftmix {

/// The columns that a plan's grids give its tables: one for each option, with each method's or scenario's value.
class AxisColumns {
 public:
  explicit AxisColumns(const Plan& plan);

  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  /// Appends them to a table that has the column `method`, and perhaps `scenario`.
  void append_to(Frame& table) const;

 private:
  std::vector<std::string> names_;
  std::map<std::string, Settings> of_method_;
  std::map<std::string, Settings> of_scenario_;
};

[[nodiscard]] std::vector<std::string> metric_names(const Plan& plan);
/// It is missing for a design and for real data.
[[nodiscard]] Frame::Cell times_cell(Index times);

/// A row for each run, simulated or on real data. Its scores are the columns after `fit_seconds`.
class RunTable {
 public:
  explicit RunTable(const Plan& plan);

  /// A run without a result is pending.
  void add(const Run& run, const std::optional<RunResult>& result);
  [[nodiscard]] Frame finish() const;

 private:
  AxisColumns axes_;
  std::vector<std::string> score_names_;
  Frame runs_{"scenario", "method", "dim", "n", "times", "replicate", "source", "seed", "status", "options"};
  Frame scores_;
};

/// The same from its file, which is all that a published study keeps of its runs.
[[nodiscard]] Frame read_run_table(const std::filesystem::path& path);

}  // namespace driftmix
