#include "analysis/scoring/scoreboard.hpp"

#include <algorithm>

namespace driftmix {
namespace {

std::vector<double> with_error(const Estimate& estimate) { return {estimate.mean, estimate.error}; }

}  // namespace

Scoreboard::Scoreboard(std::vector<Entry> entries, Columns columns) : columns_(std::move(columns)) {
  for (Entry& entry : entries) (entry.status == "ok" ? ranked_ : unscored_).push_back(std::move(entry));
  std::ranges::stable_sort(ranked_, std::greater(),
                           [](const Entry& entry) { return entry.standing.mean(HeldOutScores::log_density).mean; });
}

Frame Scoreboard::ranking_table(const std::vector<std::string>& leading) {
  return Frame(leading, "rank", "method", "log_density", "log_density_se", "behind_best", "behind_best_se",
               "energy_score", "energy_score_se", "wasserstein", "wasserstein_se", "fit_seconds", "rows", "status",
               "pinball", "pinball_se", "calibration_error", "worst_log_density", "worst_time");
}

void Scoreboard::add_ranking(Frame& table, const std::vector<std::string>& leading) const {
  Index rank = 0;
  for (const auto& [label, standing, status] : ranked_) {
    table.row(leading, ++rank, label, with_error(standing.mean(HeldOutScores::log_density)),
              with_error(ranked_[0].standing.lead_over(standing)), with_error(standing.mean(HeldOutScores::energy)),
              with_error(standing.wasserstein()), standing.seconds(), standing.rows(), status,
              with_error(standing.mean(HeldOutScores::pinball)), standing.calibration_error(),
              standing.worst_log_density, columns_.time_cell(standing.worst_time));
  }
  const auto missing = [](std::size_t cells) { return std::vector<double>(cells, Frame::missing); };
  for (const Entry& entry : unscored_)
    table.row(leading, Frame::missing, entry.label, missing(9), 0, entry.status, missing(5));
}

Frame Scoreboard::calibration_table(const std::vector<std::string>& leading) {
  return Frame(leading, "method", "nominal", "observed");
}

void Scoreboard::add_calibration(Frame& table, const std::vector<std::string>& leading) const {
  for (const Entry& entry : ranked_) {
    const Vector observed = entry.standing.calibration();
    for (Index i = 0; i < observed.size(); ++i) table.row(leading, entry.label, HeldOutScores::level(i), observed[i]);
  }
}

Frame Scoreboard::left_out_table(const std::vector<std::string>& leading) {
  return Frame(leading, "method", "time", "wasserstein", "wasserstein_se");
}

void Scoreboard::add_left_out(Frame& table, const std::vector<std::string>& leading) const {
  for (const Entry& entry : ranked_) {
    for (const auto& [time, distance] : entry.standing.left_out)
      table.row(leading, entry.label, columns_.time_cell(time), with_error(distance));
  }
}

Frame Scoreboard::paired_table(const std::vector<std::string>& leading) {
  return Frame(leading, "method", "other", "lead", "lead_se");
}

void Scoreboard::add_paired(Frame& table, const std::vector<std::string>& leading) const {
  for (auto a = ranked_.begin(); a != ranked_.end(); ++a) {
    for (auto b = a + 1; b != ranked_.end(); ++b)
      table.row(leading, a->label, b->label, with_error(a->standing.lead_over(b->standing)));
  }
}

}  // namespace driftmix
