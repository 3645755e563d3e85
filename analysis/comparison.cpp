#include "analysis/comparison.hpp"

#include <algorithm>

#include "analysis/sample_scores.hpp"
#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr Index folds = 5;
constexpr Index enough_test_rows = 2000;  // Further folds are skipped once this many rows are scored.
constexpr Index most_left_out = 5;
constexpr Index transport_repeats = 4;

/// A fit to `train`, scored on `test`.
struct Exercise {
  Indices train;
  Indices test;
  std::optional<double> left_out_time{};
};

struct Outcome {
  Matrix rows;  ///< Log density, energy score and calibration level of each test row.
  std::vector<double> distances{};
  double seconds = 0;
  std::string failure{};
};

std::vector<Exercise> plan_exercises(const Snapshots& data, std::uint64_t seed) {
  const Index n = data.rows.size();
  Rng rng(seed, "folds");
  Indices fold_of;
  for (Index i = 0; i < data.size(); ++i) {
    for (const Index rank : rng.permutation(data.length(i))) fold_of.push_back((data.bounds[i] + rank) % folds);
  }
  std::vector<Exercise> exercises;
  for (Index fold = 0; fold < folds && fold * n / folds < enough_test_rows; ++fold) {
    Exercise& exercise = exercises.emplace_back();
    for (Index row = 0; row < n; ++row) (fold_of[row] == fold ? exercise.test : exercise.train).push_back(row);
  }
  const Index inner = data.size() - 2;
  const Index left_out = std::min(inner, most_left_out);
  for (Index k = 0; k < left_out; ++k) {
    const Index i = 1 + (2 * k + 1) * inner / (2 * left_out);
    Exercise& exercise = exercises.emplace_back(Exercise{{}, {}, data.times[i]});
    for (Index row = 0; row < n; ++row)
      (row >= data.bounds[i] && row < data.bounds[i + 1] ? exercise.test : exercise.train).push_back(row);
  }
  return exercises;
}

Matrix score_rows(const Model& model, const Series& test, const Vector& unit, std::uint64_t seed) {
  Matrix scores(test.size(), 3);
  scores.col(0) = model.logpdf(test.t, test.x);
  if (test.dim() == 1) scores.col(2) = model.cdf(test.t, test.x);
  for (const Indices& rows : rows_by_time(test.t)) {
    Rng rng(seed, "forecast", rows[0]);
    const DistributionPtr forecast = model.at(test.t[rows[0]]);
    const Matrix draws = forecast->sample(std::clamp<Index>(64 * count(rows), 256, 4096), rng);
    const Matrix scaled = draws * unit.asDiagonal();
    const Vector heights = test.dim() > 1 ? forecast->logpdf(draws) : Vector();
    for (const Index row : rows) {
      scores(row, 1) = energy_score(scaled, test.x.row(row).transpose().cwiseProduct(unit));
      // Above one dimension, the level is the mass of the smallest region that holds the row.
      if (test.dim() > 1) scores(row, 2) = (heights.array() > scores(row, 0)).cast<double>().mean();
    }
  }
  return scores;
}

std::vector<double> transport_distances(const Model& model, const Series& test, const Vector& unit,
                                        std::uint64_t seed) {
  const Index n = std::min<Index>(test.size(), test.dim() == 1 ? 4096 : 400);
  std::vector<double> distances;
  for (Index repeat = 0; repeat < transport_repeats; ++repeat) {
    Rng rng(seed, "transport", repeat);
    Indices chosen = rng.permutation(test.size());
    chosen.resize(n);
    if (test.w.minCoeff() != test.w.maxCoeff())
      std::ranges::generate(chosen, [&, odds = running_sum(test.w)] { return rng.pick(odds); });
    const Series observed = test.select(chosen);
    Matrix draws(n, test.dim());
    for (const Indices& rows : rows_by_time(observed.t))
      draws(rows, Eigen::all) = model.at(observed.t[rows[0]])->sample(count(rows), rng);
    distances.push_back(wasserstein_distance(observed.x * unit.asDiagonal(), draws * unit.asDiagonal()));
  }
  return distances;
}

Outcome attempt(const Contender& contender, const Series& data, const Exercise& exercise, FitRequest request,
                const Vector& unit) {
  Outcome outcome;
  try {
    request.settings = contender.settings;
    const Stopwatch clock;
    const Model model = fit(contender.method, data.select(exercise.train), request).extrapolating();
    outcome.seconds = clock.seconds();
    if (exercise.left_out_time) {
      outcome.distances = transport_distances(model, data.select(exercise.test), unit, request.seed);
    } else {
      outcome.rows = score_rows(model, data.select(exercise.test), unit, request.seed);
    }
  } catch (const Cancelled&) {
    throw;
  } catch (const std::exception& error) {
    outcome.failure = error.what();
  }
  return outcome;
}

Estimate weighted_estimate(const Vector& values, const Vector& w) {
  const double mean = values.dot(w) / w.sum();
  return {mean, (w.array() * (values.array() - mean)).matrix().norm() / w.sum()};
}

/// One method's outcomes, put together.
struct Standing {
  std::string label;
  Matrix rows = Matrix(0, 3);
  std::vector<double> distances{};  ///< The mean at each left-out time.
  double seconds = 0;
  std::string failure{};
};

Frame ranking_table(std::vector<Standing> standings, const Vector& w) {
  std::ranges::stable_sort(standings, std::greater(),
                           [&](const Standing& s) { return s.failure.empty() ? s.rows.col(0).dot(w) : -INFINITY; });
  Frame table("rank", "method", "log_density", "log_density_se", "behind_best", "behind_best_se", "energy_score",
              "energy_score_se", "wasserstein", "wasserstein_se", "fit_seconds", "rows", "status");
  for (Index rank = 0; rank < count(standings); ++rank) {
    const Standing& s = standings[rank];
    if (!s.failure.empty()) {
      table.row(Frame::missing, s.label, Vector(Vector::Constant(9, NAN)), 0, "failed: " + s.failure);
      continue;
    }
    std::vector<double> cells;
    for (const Estimate& estimate :
         {weighted_estimate(s.rows.col(0), w), weighted_estimate(standings[0].rows.col(0) - s.rows.col(0), w),
          weighted_estimate(s.rows.col(1), w), estimate_mean(s.distances)}) {
      cells.insert(cells.end(), {estimate.mean, estimate.error});
    }
    table.row(rank + 1, s.label, cells, s.seconds, w.size(), "ok");
  }
  return table;
}

}  // namespace

ResultFolder Comparison::folder(const std::string& data, const Json& build) const {
  return {{{"ranking", ranking}, {"calibration", calibration}, {"left_out", left_out}},
          {{"format", "driftmix comparison"},
           {"version", 1},
           {"builds", Json::array({build})},
           {"data", data},
           {"dim", dim},
           {"seed", seed}}};
}

Comparison compare_methods(const std::vector<Contender>& contenders, const Series& data, const FitRequest& request) {
  if (data.size() < 2 * folds)
    throw InputError("a comparison needs at least {} rows, and the data has {}", 2 * folds, data.size());
  if (data.w.minCoeff() < 0 || data.w.sum() <= 0)
    throw InputError("the weights must be at least zero, and not all zero");
  const Snapshots snapshots =
      request.window ? group_by_width(data.sorted(), *request.window) : group_automatically(data.sorted());
  const Series& rows = snapshots.rows;
  (void)Scaling::of(rows, request.columns.named_for(rows.dim()).values);  // Refuses data that no method could fit.
  const Vector unit = rows.dim() == 1
                          ? Vector::Ones(1)
                          : Vector(weighted_covariance(rows.x, rows.w).diagonal().cwiseSqrt().cwiseInverse());
  const std::vector<Exercise> exercises = plan_exercises(snapshots, request.seed);
  Indices tested;
  for (const Exercise& exercise : exercises) {
    if (!exercise.left_out_time) tested.insert(tested.end(), exercise.test.begin(), exercise.test.end());
  }
  const Vector w = rows.w(tested);

  Index failed = 0;
  Frame calibration("method", "nominal", "observed");
  Frame left_out("method", "time", "wasserstein", "wasserstein_se");
  std::vector<Standing> standings;
  Progress progress("methods", count(contenders));
  for (const Contender& contender : contenders) {
    std::vector<Outcome> outcomes(exercises.size());
    parallel_for(count(exercises),
                 [&](Index i) { outcomes[i] = attempt(contender, rows, exercises[i], request, unit); });
    Standing& standing = standings.emplace_back(Standing{.label = contender.label, .seconds = outcomes[0].seconds});
    for (std::size_t i = 0; i < outcomes.size() && standing.failure.empty(); ++i) {
      const Outcome& outcome = outcomes[i];
      standing.failure = outcome.failure;
      if (!outcome.distances.empty()) {
        const Estimate distance = estimate_mean(outcome.distances);
        standing.distances.push_back(distance.mean);
        left_out.row(contender.label, request.columns.time_cell(*exercises[i].left_out_time), distance.mean,
                     distance.error);
      } else if (outcome.failure.empty()) {
        standing.rows.conservativeResize(standing.rows.rows() + outcome.rows.rows(), 3);
        standing.rows.bottomRows(outcome.rows.rows()) = outcome.rows;
      }
    }
    for (int step = 1; step < 20 && standing.failure.empty(); ++step) {
      calibration.row(contender.label, step / 20.0,
                      (standing.rows.col(2).array() <= step / 20.0).cast<double>().matrix().dot(w) / w.sum());
    }
    failed += standing.failure.empty() ? 0 : 1;
    progress.advance(standing.failure.empty());
  }
  return {ranking_table(standings, w), calibration, left_out, failed, data.dim(), request.seed};
}

}  // namespace driftmix
