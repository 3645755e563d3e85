#pragma once

#include "analysis/scoring/held_out_scores.hpp"
#include "core/data/frame.hpp"

namespace driftmix {

/// The standings of all methods on one data set, and the tables that a comparison and a study make of them.
class Scoreboard {
 public:
  struct Entry {
    std::string label;
    Standing standing{};
    std::string status = "ok";  ///< Otherwise why it has no scores.
  };
  /// Ranks them by a score that all have: W1 where only times were left out, and otherwise the log density, or else
  /// the energy score. `columns` spell the times.
  Scoreboard(std::vector<Entry> entries, Columns columns);

  /// Each table has the columns `leading` before its own, and its rows are given as many cells.
  [[nodiscard]] static Frame ranking_table(const std::vector<std::string>& leading = {});
  [[nodiscard]] static Frame calibration_table(const std::vector<std::string>& leading = {});
  [[nodiscard]] static Frame left_out_table(const std::vector<std::string>& leading = {});
  [[nodiscard]] static Frame paired_table(const std::vector<std::string>& leading = {});
  [[nodiscard]] static Frame centile_table(const std::vector<std::string>& leading = {});
  void add_ranking(Frame& table, const std::vector<std::string>& leading = {}) const;
  void add_calibration(Frame& table, const std::vector<std::string>& leading = {}) const;
  void add_left_out(Frame& table, const std::vector<std::string>& leading = {}) const;
  void add_paired(Frame& table, const std::vector<std::string>& leading = {}) const;
  void add_centiles(Frame& table, const std::vector<std::string>& leading = {}) const;

  [[nodiscard]] Index failed() const { return count(unscored_); }

 private:
  std::vector<Entry> ranked_;
  std::vector<Entry> unscored_;
  Columns columns_;
  std::string ranked_by_;  ///< The name of that score's column.
};

}  // namespace driftmix
