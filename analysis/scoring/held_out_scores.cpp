#include "analysis/scoring/held_out_scores.hpp"

#include <algorithm>

#include "analysis/diagnosis/z_scores.hpp"
#include "analysis/fitting/common_components.hpp"
#include "analysis/scoring/centile_curves.hpp"
#include "analysis/scoring/sample_scores.hpp"
#include "core/base/strings.hpp"
#include "core/data/censoring.hpp"
#include "core/data/dependence.hpp"
#include "core/data/splitter.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/math/energy.hpp"

namespace driftmix {
namespace {

using Score = HeldOutScores;

constexpr double lowest_score = -1e30;  // A density of zero is a bad score, not a failure, and JSON has no infinity.

/// A row for each test row, as if it were a group of its own, and each row's calibration level. A row is
/// scored on the values that it has.
std::pair<Matrix, Vector> score_rows(Score& result, const Model& model, const Series& test, const Holdout& holdout) {
  Matrix scores = Matrix::Ones(test.size(), Score::columns);
  Vector levels = Vector::Zero(test.size());
  const Matrix clipped = clipped_to_limits(test.x, test);
  const Support limits = within_limits(test);
  const auto score = [&](const Indices& rows, const Indices& kept) {
    Rng rng(holdout.request.seed, "forecast", rows[0]);
    const DistributionPtr forecast = marginal(model.given(test.context(rows[0])), kept);
    const Matrix x = clipped(rows, kept);
    const Vector unit = holdout.unit(kept);
    const Index n = std::min(std::clamp<Index>(64 * count(rows), 256, 4096), holdout.draws.value_or(most_draws));
    const Matrix draws = clipped_to(forecast->sample(n, rng), entries_at(limits, kept));
    const Matrix scaled = draws * unit.asDiagonal();
    Vector log_density = Vector::Zero(x.rows());
    try {
      log_density = log_likelihoods(*forecast, test.select(rows).with_values(kept));
      levels(rows) = levels_among(*forecast, draws, x, rng);
    } catch (const NoDensity& lack) {
      result.no_density = lack.what();
      result.has_levels = test.dim() == 1;
      if (result.has_levels) levels(rows) = levels_among(*forecast, draws, x, rng);
    }
    if (log_density.hasNaN() || !draws.allFinite())
      throw std::runtime_error(fmt::format("the fit gives NaN at t = {}", test.t[rows[0]]));
    scores.col(Score::log_density)(rows) = log_density.cwiseMax(lowest_score);
    scores.col(Score::pinball)(rows) = pinball_losses(scaled, x * unit.asDiagonal());
    scores.col(Score::energy)(rows) = energy_scores(scaled, x * unit.asDiagonal());
  };
  for (const Indices& alike : rows_by_context(test)) {
    for (const auto& [kept, own] : rows_by_values(test.select(alike))) score(entries_at(alike, own), kept);
  }
  return {scores.cwiseMin(-lowest_score), levels};
}

Series rows_to_score(const Holdout& holdout) {
  Indices forecast;
  for (const LeftOutTime& time : holdout.left_out) {
    if (time.forecast) forecast.insert(forecast.end(), time.rows.begin(), time.rows.end());
  }
  std::ranges::sort(forecast);
  return holdout.test.select(other_rows(forecast, holdout.test.size()));
}

void add_row_scores(Score& result, const Model& model, const Holdout& holdout) {
  const Series test = rows_to_score(holdout);
  if (test.size() == 0) return;
  auto [scores, levels] = score_rows(result, model, test, holdout);
  Index worst = 0;
  result.worst_log_density =
      (test.w.array() > 0).select(scores.col(Score::log_density), -lowest_score).minCoeff(&worst);
  result.worst_time = test.t[worst];
  for (Index i = 0; i < Score::levels; ++i)
    result.below[i] = (levels.array() <= Score::level(i)).cast<double>().matrix().dot(test.w);
  scores.rightCols(Score::columns - Score::weight).array().colwise() *= test.w.array();
  const std::vector<Indices> groups = rows_by_subject(test);
  result.groups.resize(count(groups), Score::columns);
  for (Index g = 0; g < count(groups); ++g) {
    result.groups.row(g) = scores(groups[g], Eigen::indexing::all).colwise().sum();
    result.groups.col(Score::group)[g] = static_cast<double>(test.subject[groups[g][0]]);
  }
}

void add_centiles(Score& result, const Model& model, const Holdout& holdout) {
  constexpr Index times = 101;
  const Scaling& range = model.scaling();
  const Model usual = model.with_usual_covariates();
  result.fitted_centiles = centile_curves([&](double t) { return usual.at(t); }, {range.start, range.end}, times);
  Series rows = joined(holdout.train, holdout.test);
  if (model.is_periodic()) rows.t = rows.t.unaryExpr([&](double t) { return range.in_first_cycle(t); });
  result.sample_centiles = sample_centiles(rows);
}

void add_distances(Score& result, Distances distances) {
  if (result.left_out.empty()) {
    result.left_out_time = distances.time;
    result.distances = distances.repeats[Distances::wasserstein];
  }
  result.left_out.push_back(std::move(distances));
}

/// The ratio of two totals, with its error from how the groups' sums scatter about it.
Estimate ratio_estimate(const Vector& sums, const Vector& weights) {
  const auto groups = static_cast<double>(sums.size());
  const double mean = sums.sum() / weights.sum();
  return {mean, (sums - mean * weights).norm() / weights.sum() * std::sqrt(groups / (groups - 1))};
}

}  // namespace

Json HeldOutScores::save() const {
  Json saved{{"groups", save_matrix(groups)},
             {"below", save_vector(below)},
             {"worst", worst_log_density},
             {"worst_time", worst_time},
             {"no_density", no_density},
             {"has_levels", has_levels},
             {"fitted_centiles", save_matrix(fitted_centiles)},
             {"sample_centiles", save_matrix(sample_centiles)}};
  for (const Distances& own : left_out) saved["left_out"].push_back(own.save());
  return saved;
}

HeldOutScores HeldOutScores::load(const Json& saved) {
  HeldOutScores scores;
  if (saved.contains("left_out_time")) {  // As version 0.1 saved them.
    add_distances(scores, {saved.at("left_out_time"), false, {saved.at("distances").get<std::vector<double>>()}});
    return scores;
  }
  scores = {load_results(saved, "groups", columns), load_vector(saved, "below", levels), saved.at("worst"),
            saved.at("worst_time")};
  for (const Json& own : saved.value("left_out", Json::array())) add_distances(scores, Distances::load(own));
  scores.no_density = saved.value("no_density", "");
  scores.has_levels = saved.value("has_levels", true);
  scores.fitted_centiles = load_results(saved, "fitted_centiles", count(curve_names));
  scores.sample_centiles = load_results(saved, "sample_centiles", count(curve_names));
  return scores;
}

HeldOutScores score_holdout(const Method& method, const Settings& settings, const Holdout& holdout,
                            const std::function<double()>& seconds, const std::function<void(const Model&)>& also) {
  FitRequest request = holdout.request;
  request.settings = settings;
  const double start = seconds();
  const bool shares =
      holdout.others.size() > 0 && shares_components(method, joined(holdout.train, holdout.others), request);
  const Method own =
      shares ? CommonComponents(method, joined(holdout.train, holdout.others), request).method() : method;
  const Model model = fit(own, holdout.train, request).extrapolating();
  HeldOutScores result{.report = model.report(), .seconds = seconds() - start};
  if (const auto reported = result.report.options.extract("seconds"))
    result.seconds = to_number(reported.mapped()).value_or(result.seconds);
  if (holdout.scores_rows) add_row_scores(result, model, holdout);
  for (const LeftOutTime& time : holdout.left_out) add_distances(result, distances_at(model, holdout, time));
  if (holdout.is_charted) add_centiles(result, model, holdout);
  if (also) also(model);
  return result;
}

void Standing::add(const HeldOutScores& scores) {
  for (const Distances& own : scores.left_out) {
    distances.push_back(own);
    left_out.emplace_back(own.time, own.mean(Distances::wasserstein));
  }
  if (scores.fitted_centiles.size() > 0) {
    fitted_centiles = scores.fitted_centiles;
    sample_centiles = scores.sample_centiles;
  }
  has_folds = has_folds || scores.left_out.empty();
  if (scores.left_out.empty() || !has_folds) seconds_.push_back(scores.seconds);
  if (scores.groups.rows() == 0) return;
  if (no_density.empty()) no_density = scores.no_density;
  for (const auto& row : scores.groups.rowwise()) {
    groups_.try_emplace(row[Score::group], Vector::Zero(Score::columns)).first->second += row.transpose();
  }
  below_ += scores.below;
  if (!scores.has_levels) below_.setConstant(NAN);
  if (scores.worst_log_density >= worst_log_density) return;
  worst_log_density = scores.worst_log_density;
  worst_time = scores.worst_time;
}

Vector Standing::column(HeldOutScores::Column which) const {
  Vector values(count(groups_));
  std::ranges::transform(groups_, values.begin(), [&](const auto& entry) { return entry.second[which]; });
  return values;
}

Estimate Standing::mean(HeldOutScores::Column score) const {
  if (score == Score::log_density && !has_density()) return {NAN, NAN};
  return ratio_estimate(column(score), column(Score::weight));
}

Estimate Standing::lead_over(const Standing& other) const {
  if (!has_density() || !other.has_density()) return {NAN, NAN};
  return ratio_estimate(column(Score::log_density) - other.column(Score::log_density), column(Score::weight));
}

Vector Standing::calibration() const { return below_ / column(Score::weight).sum(); }

double Standing::calibration_error() const {
  return (calibration() - Vector::LinSpaced(Score::levels, Score::level(0), Score::level(Score::levels - 1)))
      .cwiseAbs()
      .maxCoeff<Eigen::PropagateNaN>();
}

Estimate Standing::distance(Distances::Kind kind, bool forecast) const {
  std::vector<double> means;
  for (const Distances& own : distances) {
    if (own.forecast == forecast && !own.repeats[kind].empty()) means.push_back(own.mean(kind).mean);
  }
  return estimate_mean(means);
}

Index Standing::rows() const { return static_cast<Index>(column(Score::rows).sum()); }

}  // namespace driftmix
