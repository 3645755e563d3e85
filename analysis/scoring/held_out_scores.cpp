#include "analysis/scoring/held_out_scores.hpp"

#include <algorithm>

#include "analysis/checks/diagnosis.hpp"
#include "analysis/fitting/common_components.hpp"
#include "analysis/scoring/sample_scores.hpp"
#include "core/base/strings.hpp"
#include "core/data/dependence.hpp"

namespace driftmix {
namespace {

using Score = HeldOutScores;

constexpr double lowest_score = -1e30;  // A density of zero is a bad score, not a failure, and JSON has no infinity.

/// A row for each test row, as if it were a group of its own, and each row's calibration level.
std::pair<Matrix, Vector> score_rows(const Model& model, const Holdout& holdout) {
  const Series& test = holdout.test;
  Matrix scores = Matrix::Ones(test.size(), Score::columns);
  Vector levels(test.size());
  for (const Indices& rows : rows_by_time(test.t)) {
    Rng rng(holdout.request.seed, "forecast", rows[0]);
    const DistributionPtr forecast = model.at(test.t[rows[0]]);
    const Matrix x = test.x(rows, Eigen::indexing::all);
    const Matrix draws = forecast->sample(std::clamp<Index>(64 * count(rows), 256, 4096), rng);
    const Matrix scaled = draws * holdout.unit.asDiagonal();
    const Vector log_density = forecast->logpdf(x);
    if (log_density.hasNaN() || !draws.allFinite())
      throw std::runtime_error(fmt::format("the fit gives NaN at t = {}", test.t[rows[0]]));
    scores.col(Score::log_density)(rows) = log_density.cwiseMax(lowest_score);
    scores.col(Score::pinball)(rows) = pinball_losses(scaled, x * holdout.unit.asDiagonal());
    scores.col(Score::energy)(rows) = energy_scores(scaled, x * holdout.unit.asDiagonal());
    levels(rows) = levels_among(*forecast, draws, x, rng);
  }
  return {scores.cwiseMin(-lowest_score), levels};
}

void add_row_scores(Score& result, const Model& model, const Holdout& holdout) {
  const Series& test = holdout.test;
  auto [scores, levels] = score_rows(model, holdout);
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

std::vector<double> transport_distances(const Model& model, const Holdout& holdout) {
  constexpr Index repeats = 4;
  const Series& test = holdout.test;
  const Index n = std::min<Index>(test.size(), test.dim() == 1 ? 4096 : 400);
  std::vector<double> distances;
  for (Index repeat = 0; repeat < repeats; ++repeat) {
    Rng rng(holdout.request.seed, "transport", repeat);
    Indices chosen = rng.permutation(test.size());
    chosen.resize(n);
    if (test.w.minCoeff() != test.w.maxCoeff())
      std::ranges::generate(chosen, [&, odds = running_sum(test.w)] { return rng.pick(odds); });
    const Series observed = test.select(chosen);
    Matrix draws(n, test.dim());
    for (const Indices& rows : rows_by_time(observed.t))
      draws(rows, Eigen::indexing::all) = model.at(observed.t[rows[0]])->sample(count(rows), rng);
    distances.push_back(
        wasserstein_distance(observed.x * holdout.unit.asDiagonal(), draws * holdout.unit.asDiagonal()));
  }
  return distances;
}

/// The ratio of two totals, with its error from how the groups' sums scatter about it.
Estimate ratio_estimate(const Vector& sums, const Vector& weights) {
  const auto groups = static_cast<double>(sums.size());
  const double mean = sums.sum() / weights.sum();
  return {mean, (sums - mean * weights).norm() / weights.sum() * std::sqrt(groups / (groups - 1))};
}

}  // namespace

Json HeldOutScores::save() const {
  if (left_out_time) return {{"left_out_time", *left_out_time}, {"distances", distances}};
  return {{"groups", save_matrix(groups)},
          {"below", save_vector(below)},
          {"worst", worst_log_density},
          {"worst_time", worst_time}};
}

HeldOutScores HeldOutScores::load(const Json& saved) {
  if (saved.contains("left_out_time"))
    return {.left_out_time = saved.at("left_out_time").get<double>(), .distances = saved.at("distances")};
  // Written by `save` and guarded by a checksum, so the ranges that models must keep do not apply.
  const auto table = saved.at("groups").get<std::vector<std::array<double, columns>>>();
  Matrix groups(count(table), columns);
  for (Index g = 0; g < groups.rows(); ++g) groups.row(g) = Eigen::Map<const Vector>(table[g].data(), columns);
  return {groups, load_vector(saved, "below", levels), saved.at("worst"), saved.at("worst_time")};
}

HeldOutScores score_holdout(const Method& method, const Settings& settings, const Holdout& holdout,
                            const std::function<double()>& seconds) {
  FitRequest request = holdout.request;
  request.settings = settings;
  const double start = seconds();
  const bool shares = method.reweigh && holdout.others.size() > 0;
  const Method own =
      shares ? CommonComponents(method, joined(holdout.train, holdout.others), request).method() : method;
  const Model model = fit(own, holdout.train, request).extrapolating();
  HeldOutScores result{.left_out_time = holdout.left_out_time, .report = model.report(), .seconds = seconds() - start};
  if (const auto reported = result.report.options.extract("seconds"))
    result.seconds = to_number(reported.mapped()).value_or(result.seconds);
  if (holdout.left_out_time) {
    result.distances = transport_distances(model, holdout);
  } else {
    add_row_scores(result, model, holdout);
  }
  return result;
}

void Standing::add(const HeldOutScores& scores) {
  if (scores.left_out_time) {
    left_out.emplace_back(*scores.left_out_time, estimate_mean(scores.distances));
    return;
  }
  for (const auto& row : scores.groups.rowwise()) {
    groups_.try_emplace(row[Score::group], Vector::Zero(Score::columns)).first->second += row.transpose();
  }
  below_ += scores.below;
  seconds_.push_back(scores.seconds);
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
  return ratio_estimate(column(score), column(Score::weight));
}

Estimate Standing::lead_over(const Standing& other) const {
  return ratio_estimate(column(Score::log_density) - other.column(Score::log_density), column(Score::weight));
}

Vector Standing::calibration() const { return below_ / column(Score::weight).sum(); }

double Standing::calibration_error() const {
  return (calibration() - Vector::LinSpaced(Score::levels, Score::level(0), Score::level(Score::levels - 1)))
      .cwiseAbs()
      .maxCoeff();
}

Estimate Standing::wasserstein() const {
  std::vector<double> means(left_out.size());
  std::ranges::transform(left_out, means.begin(), [](const auto& time) { return time.second.mean; });
  return estimate_mean(means);
}

Index Standing::rows() const { return static_cast<Index>(column(Score::rows).sum()); }

}  // namespace driftmix
