#include "analysis/scoring/scoreboard.hpp"

#include <algorithm>

#include "analysis/scoring/centile_curves.hpp"

namespace driftmix {
namespace {

std::vector<double> with_error(const Estimate& estimate) { return {estimate.mean, estimate.error}; }

/// A score by which to rank, under the name of its column. Less is better.
struct Criterion {
  const char* name;
  double (*loss)(const Standing&);
};

Criterion common_criterion(const std::vector<Scoreboard::Entry>& entries) {
  const std::array<Criterion, 4> in_order{{
      {"log_density",
       [](const Standing& own) { return own.has_folds ? -own.mean(HeldOutScores::log_density).mean : NAN; }},
      {"energy_score", [](const Standing& own) { return own.has_folds ? own.mean(HeldOutScores::energy).mean : NAN; }},
      {"wasserstein", [](const Standing& own) { return own.wasserstein().mean; }},
      {"forecast_wasserstein", [](const Standing& own) { return own.distance(Distances::wasserstein, true).mean; }},
  }};
  for (const Criterion& criterion : in_order) {
    if (std::ranges::none_of(entries, [&](const auto& entry) { return std::isnan(criterion.loss(entry.standing)); }))
      return criterion;
  }
  throw std::logic_error("the methods have no score in common");
}

std::vector<double> further_distances(const Standing& standing) {
  std::vector<double> cells = with_error(standing.distance(Distances::wasserstein2));
  std::ranges::copy(with_error(standing.distance(Distances::mmd)), std::back_inserter(cells));
  for (const auto kind : {Distances::wasserstein, Distances::wasserstein2, Distances::mmd})
    cells.push_back(standing.distance(kind, true).mean);
  return cells;
}

}  // namespace

Scoreboard::Scoreboard(std::vector<Entry> entries, Columns columns) : columns_(std::move(columns)) {
  for (Entry& entry : entries) (entry.status == "ok" ? ranked_ : unscored_).push_back(std::move(entry));
  const Criterion criterion = common_criterion(ranked_);
  ranked_by_ = criterion.name;
  // Methods that give one row no density tie, and the energy score then parts them.
  std::ranges::stable_sort(ranked_, {}, [&](const Entry& entry) {
    return std::pair(criterion.loss(entry.standing), entry.standing.mean(HeldOutScores::energy).mean);
  });
}

Frame Scoreboard::ranking_table(const std::vector<std::string>& leading) {
  return Frame(leading, "rank", "method", "log_density", "log_density_se", "behind_best", "behind_best_se",
               "energy_score", "energy_score_se", "wasserstein", "wasserstein_se", "fit_seconds", "rows", "status",
               "pinball", "pinball_se", "calibration_error", "worst_log_density", "worst_time", "wasserstein2",
               "wasserstein2_se", "mmd", "mmd_se", "forecast_wasserstein", "forecast_wasserstein2", "forecast_mmd",
               "ranked_by", "no_density");
}

void Scoreboard::add_ranking(Frame& table, const std::vector<std::string>& leading) const {
  const auto best = std::ranges::max_element(ranked_, {}, [](const Entry& entry) {
    return entry.standing.has_density() ? entry.standing.mean(HeldOutScores::log_density).mean : -HUGE_VAL;
  });
  const auto missing = [](std::size_t cells) { return std::vector<double>(cells, Frame::missing); };
  Index rank = 0;
  for (const auto& [label, standing, status] : ranked_) {
    const bool dense = standing.has_density();
    table.row(leading, ++rank, label, with_error(standing.mean(HeldOutScores::log_density)),
              with_error(best->standing.lead_over(standing)), with_error(standing.mean(HeldOutScores::energy)),
              with_error(standing.wasserstein()), standing.seconds(), standing.rows(), status,
              with_error(standing.mean(HeldOutScores::pinball)), standing.calibration_error(),
              dense ? standing.worst_log_density : NAN, columns_.time_cell(dense ? standing.worst_time : NAN),
              further_distances(standing), ranked_by_, standing.no_density);
  }
  for (const Entry& entry : unscored_)
    table.row(leading, Frame::missing, entry.label, missing(9), 0, entry.status, missing(12), ranked_by_, "");
}

Frame Scoreboard::calibration_table(const std::vector<std::string>& leading) {
  return Frame(leading, "method", "nominal", "observed");
}

void Scoreboard::add_calibration(Frame& table, const std::vector<std::string>& leading) const {
  for (const Entry& entry : ranked_) {
    const Vector observed = entry.standing.calibration();
    if (observed.hasNaN()) continue;
    for (Index i = 0; i < observed.size(); ++i) table.row(leading, entry.label, HeldOutScores::level(i), observed[i]);
  }
}

Frame Scoreboard::left_out_table(const std::vector<std::string>& leading) {
  return Frame(leading, "method", "time", "wasserstein", "wasserstein_se", "wasserstein2", "wasserstein2_se", "mmd",
               "mmd_se", "role");
}

void Scoreboard::add_left_out(Frame& table, const std::vector<std::string>& leading) const {
  for (const Entry& entry : ranked_) {
    for (const Distances& own : entry.standing.distances) {
      table.row(leading, entry.label, columns_.time_cell(own.time), with_error(own.mean(Distances::wasserstein)),
                with_error(own.mean(Distances::wasserstein2)), with_error(own.mean(Distances::mmd)),
                own.forecast ? "forecast" : "interp");
    }
  }
}

Frame Scoreboard::paired_table(const std::vector<std::string>& leading) {
  return Frame(leading, "method", "other", "lead", "lead_se");
}

void Scoreboard::add_paired(Frame& table, const std::vector<std::string>& leading) const {
  for (auto a = ranked_.begin(); a != ranked_.end(); ++a) {
    for (auto b = a + 1; b != ranked_.end(); ++b) {
      if (a->standing.has_density() && b->standing.has_density())
        table.row(leading, a->label, b->label, with_error(a->standing.lead_over(b->standing)));
    }
  }
}

Frame Scoreboard::centile_table(const std::vector<std::string>& leading) {
  return Frame(leading, "method", curve_names);
}

void Scoreboard::add_centiles(Frame& table, const std::vector<std::string>& leading) const {
  const auto add = [&](const std::string& label, const Matrix& curves) {
    for (const auto& row : curves.rowwise()) table.row(leading, label, Vector(row));
  };
  if (!ranked_.empty()) add("", ranked_[0].standing.sample_centiles);
  for (const Entry& entry : ranked_) add(entry.label, entry.standing.fitted_centiles);
}

}  // namespace driftmix
