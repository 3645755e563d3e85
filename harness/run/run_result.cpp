#include "harness/run/run_result.hpp"

#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr double largest_stored = 1e30;  // JSON has no infinity.

/// The inverse of `score_row`.
ScoredTime scored_time_of(const Vector& row) { return {row[0], row[1] > 0, {row[2], row[3], row[4], row[5], row[6]}}; }

Matrix score_matrix(const std::vector<ScoredTime>& times) {
  Matrix rows(count(times), count(score_names));
  for (Index i = 0; i < rows.rows(); ++i) rows.row(i) = score_row(times[i]);
  return rows;
}

Scores mean_where(const std::vector<ScoredTime>& times, bool observed) {
  Vector counted(count(times));
  for (Index i = 0; i < counted.size(); ++i) counted[i] = times[i].observed == observed ? 1 : 0;
  return scored_time_of(weighted_mean(score_matrix(times), counted)).scores;
}

}  // namespace

Vector score_row(const ScoredTime& time) {
  const Scores& scores = time.scores;
  return to_vector({time.t, time.observed ? 1.0 : 0.0, scores.l2, scores.relative_l2, scores.relative_l2_se,
                    scores.cdf_error, scores.log_density});
}

RunResult RunResult::of(FitReport report, double seconds, const std::vector<Scores>& scores,
                        const std::string& no_density) {
  if (const auto own = report.options.extract("seconds")) seconds = to_number(own.mapped()).value_or(seconds);
  RunResult result{.fit_seconds = seconds, .report = std::move(report), .no_density = no_density};
  for (Index i = 0; i < count(scores); ++i) {
    ScoredTime time{scored_time(i, (count(scores) + 1) / 2), i % 2 == 0, scores[i]};
    // A density of zero at a test point is a bad score, not a failure.
    time.scores.log_density = std::max(time.scores.log_density, -largest_stored);
    const Vector row = score_row(time);
    if (no_density.empty() ? !row.allFinite() : !std::isfinite(time.scores.cdf_error))
      throw std::runtime_error(fmt::format("the fit scores NaN or infinity at t = {}", time.t));
    result.times.push_back(scored_time_of(row.unaryExpr([](double value) { return std::min(value, largest_stored); })));
  }
  return result;
}

RunResult RunResult::load(const Json& saved) {
  RunResult result{.status = saved.value("status", "ok")};
  result.loaded = saved.value("loaded", result.loaded);
  if (!result.ok()) {
    result.reason = saved.value("reason", "");
    result.limits = {saved.value("timeout", 0.0), saved.value("memory", 0.0)};
    return result;
  }
  result.fit_seconds = saved.at("fit_seconds");
  result.report = {saved.at("options"), saved.at("stop"), saved.at("candidates")};
  result.further = saved.value("further", result.further);
  result.device = saved.value("device", "");
  result.device_code = saved.value("device_code", "");
  if (saved.contains("held_out")) {
    result.held_out = HeldOutScores::load(saved.at("held_out"));
    return result;
  }
  result.no_density = saved.value("no_density", "");
  const Matrix errors = load_results(saved, "centile_errors", 2);
  if (errors.size() > 0)
    result.centiles = {errors(0), errors(1), load_results(saved, "curves", 7), load_results(saved, "rows", 2)};
  const Matrix scores = load_results(saved, "scores", count(score_names));
  for (Index i = 0; i < scores.rows(); ++i) result.times.push_back(scored_time_of(scores.row(i)));
  const Matrix points = load_results(saved, "densities", 4);
  for (Index i = 0; i < points.rows(); ++i)
    result.densities.push_back({points(i, 0), points(i, 1), points(i, 2), points(i, 3)});
  return result;
}

Json RunResult::save() const {
  if (!ok()) return {{"status", status}, {"reason", reason}, {"timeout", limits.seconds}, {"memory", limits.megabytes}};
  Json saved{{"status", status},    {"fit_seconds", fit_seconds},      {"options", report.options},
             {"stop", report.stop}, {"candidates", report.candidates}, {"scores", save_matrix(score_matrix(times))}};
  for (const DensityPoint& point : densities) {
    const Vector row = to_vector({point.t, point.x, point.density, point.truth});
    saved["densities"].push_back(save_vector(row.cwiseMin(largest_stored)));
  }
  if (!no_density.empty()) saved["no_density"] = no_density;
  if (!std::isnan(centiles.mean)) {
    saved.update({{"centile_errors", save_matrix(Eigen::RowVector2d(centiles.mean, centiles.worst))},
                  {"curves", save_matrix(centiles.curves)},
                  {"rows", save_matrix(centiles.rows)}});
  }
  if (!further.empty()) saved["further"] = further;
  if (held_out) saved["held_out"] = held_out->save();
  if (!device.empty()) saved.update({{"device", device}, {"device_code", device_code}});
  return saved;
}

Scores RunResult::mean_observed() const { return mean_where(times, true); }
Scores RunResult::mean_between() const { return mean_where(times, false); }

NamedScores RunResult::summary() const {
  NamedScores found = further;
  found["fit_seconds"] = fit_seconds;
  if (held_out) {
    Standing standing;
    standing.add(*held_out);
    found.insert({{"log_density", standing.mean(HeldOutScores::log_density).mean},
                  {"energy_score", standing.mean(HeldOutScores::energy).mean},
                  {"pinball", standing.mean(HeldOutScores::pinball).mean},
                  {"scored_weight", held_out->groups.col(HeldOutScores::weight).sum()},
                  {"wasserstein", standing.wasserstein().mean},
                  {"forecast_wasserstein", standing.distance(Distances::wasserstein, true).mean}});
    return found;
  }
  const Scores seen = mean_observed();
  const Scores between = mean_between();
  found.insert({{"l2", seen.l2},
                {"relative_l2", seen.relative_l2},
                {"midpoint_l2", between.l2},
                {"midpoint_relative_l2", between.relative_l2},
                {"cdf_error", seen.cdf_error},
                {"midpoint_cdf_error", between.cdf_error},
                {"log_density", seen.log_density},
                {"centile_error", centiles.mean},
                {"worst_centile_error", centiles.worst}});
  return found;
}

Vector scores_named(const NamedScores& scores, const std::vector<std::string>& names) {
  return Vector::NullaryExpr(count(names),
                             [&](Index i) { return scores.contains(names[i]) ? scores.at(names[i]) : NAN; });
}

}  // namespace driftmix
