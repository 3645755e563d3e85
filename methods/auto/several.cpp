#include "methods/auto/several.hpp"

#include "core/data/dependence.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"
#include "core/regression/panel.hpp"
#include "core/regression/with_regression.hpp"
#include "methods/auto/stacking.hpp"
#include "methods/auto/trials.hpp"
#include "methods/moving.hpp"
#include "methods/smooth.hpp"

namespace driftmix {
namespace {

/// Whether the flexible members can take the rows as they are.
bool is_plain(const FitTask& task) {
  constexpr Index most_separate_faces = 4;  // Each is fitted to its own rows alone.
  return !needs_regression(task.rows, task.request) &&
         count(rows_by_face(task.rows.x, task.support)) <= most_separate_faces;
}

ProcessPtr fit_to_scores(const Method& method, const Settings& settings, const Series& scores, std::uint64_t seed) {
  FitRequest request{.settings = settings, .seed = seed, .columns = Columns().named_for(scores.dim())};
  return standardised(method)({scores.sorted(), Support(scores.dim()), request, nullptr}).process;
}

ProcessPtr mixture_of(const Series& scores, std::uint64_t seed) {
  return fit_to_scores(moving_method(), {{"search", "quick"}, {"jumps", "none"}}, scores, seed);
}

/// How a mixture does beside a steady process on a quarter of the subjects, which it has not seen.
struct MixtureTrial {
  static constexpr double least_gain = 0.05;
  double share = 0;
  double gain = 0;  ///< In the log density of a row.

  MixtureTrial(const Series& scores, const std::function<ProcessPtr(const Series&)>& steady, std::uint64_t seed) {
    constexpr Index folds = 4;
    constexpr Index least_rows = 8;
    Rng rng(seed, "trial of a mixture");
    const auto [train, test] = split_off(scores, rows_in_fold(Splitter(scores, folds).folds(folds, rng), 0));
    if (std::min(train.size(), test.size()) < least_rows) return;
    Matrix logs(test.size(), 2);
    logs << log_densities_of(*steady(train), test), log_densities_of(*mixture_of(train, seed), test);
    const Vector weights = evident_weights(logs, test, design_effect(scores), false);
    const Vector stacked = log_sum_of_rows(logs.rowwise() + weights.array().log().matrix().transpose());
    gain = weighted_mean(stacked - logs.col(0), test.w)[0];
    share = gain > least_gain ? weights[1] : 0;
  }
};

/// Clusters show in the leading principal components, where a trial is cheap. What a mixture gains there must outweigh
/// what its further parameters lose among all values.
bool can_a_mixture_pay(const Series& scores, std::uint64_t seed) {
  constexpr Index most_components = 4;
  constexpr Index enough_rows = 4000;
  constexpr double parameters_per_value = 10;  // Each costs a new row about half of one over the rows.
  Series leading = scores.thinned_to(enough_rows);
  const Spectrum axes = spectrum(weighted_covariance(leading.x, leading.w));
  leading.x = product(leading.x, axes.vectors.rightCols(std::min(scores.dim(), most_components)));
  const auto steady = [&](const Series& train) {
    return fit_to_scores(smooth_method(), {{"shape", "skewed"}}, train, seed);
  };
  const double loss = parameters_per_value / 2 * static_cast<double>(scores.dim()) / static_cast<double>(scores.size());
  return MixtureTrial(leading, steady, seed).gain > std::max(loss, MixtureTrial::least_gain);
}

std::string choice_of(const Panel& panel, Index reshaped, double share) {
  const CopulaFit& fitted = panel.dependence();
  const double heaviness = fitted.copula->heaviness();
  std::string text = "chose a margin for each value";
  if (reshaped > 0) text += fmt::format(", {} of them with a mixture's shape", reshaped);
  text += fmt::format(", and a copula with {} factor(s) and {}", fitted.rank,
                      heaviness > 0 ? fmt::format("{:.0f} degrees of freedom", 1 / heaviness) : "Gaussian tails");
  if (fitted.copula->changes()) text += ", whose correlations change with time";
  if (share > 0) text += fmt::format("; `moving` has {:.0f}% of the dependence", 100 * share);
  return text;
}

}  // namespace

Fit fit_several_values(const FitTask& task, const Estimator& whole) {
  constexpr Index few_values = 10;  // Trying every member then takes a few seconds.
  if (is_plain(task) && task.rows.dim() <= few_values) return whole(task);
  const std::uint64_t seed = task.request.seed;
  Panel panel(task);
  const bool may_pay = can_a_mixture_pay(panel.score_rows(), seed);
  if (may_pay && is_plain(task)) return whole(task);

  const auto copula = [&](const Series& /*train*/) { return panel.dependence().copula; };
  const double share = may_pay ? MixtureTrial(panel.score_rows(), copula, seed).share : 0;
  // Margins that had taken the modes would leave the scores a pattern that neither a mixture nor the copula has.
  const Index reshaped = share > 0 ? 0 : panel.reshape(with_regression(standardised(smooth_method())));
  Fit fitted = panel.fit(share > 0 ? mixture_of(panel.score_rows(), seed) : nullptr, share);
  fitted.report.stop = choice_of(panel, reshaped, share);
  fitted.report.candidates = may_pay ? 2 : 1;
  return fitted;
}

}  // namespace driftmix
