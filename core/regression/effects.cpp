#include "core/regression/effects.hpp"

#include "core/additive/curves.hpp"
#include "core/data/censoring.hpp"
#include "core/regression/comparisons.hpp"

namespace driftmix {
namespace {

/// The value at a symmetric residual, and its derivatives by the location, the log scale and the skew.
Vector value_and_slopes(const RegressedValue& value, const Vector& predictors, double symmetric) {
  constexpr double nudge = 1e-5;
  const auto standard = [&](double skew) {
    return Placement::of_predictors(predictors[0], predictors[1], skew).value(symmetric);
  };
  const double z = standard(predictors[2]);
  const double x = value.warp.inverse(value.centre + value.spread * z);
  const double slope = value.spread / value.warp.slope(x);
  return Eigen::Vector4d(x, slope, slope * (z - predictors[0]), slope * (standard(predictors[2] + nudge) - z) / nudge);
}

std::vector<Effect> of_measurement(const FitTask& task, const Regression& regression, const RegressedValue& value) {
  const ValueFit& fit = value.predictors();
  const std::vector predictors{regression.unshrunk(fit.location), regression.unshrunk(fit.log_scale),
                               regression.with_errors(fit.skew)};
  const double quartile = CellLikelihood(value.fit.tails).quantile({0, 1, {0}}, {}, 0.75);
  const auto median = [&](const Vector& own) { return value_and_slopes(value, own, 0); };
  const auto spread = [&](const Vector& own) -> Vector {
    return value_and_slopes(value, own, quartile) - value_and_slopes(value, own, -quartile);
  };
  return compared(task, regression, fit.location, value.name,
                  {{"median", false, predictors, median}, {"spread ratio", true, predictors, spread}});
}

/// For a share of `width`, from its log odds.
std::vector<Effect> of_share(const FitTask& task, const Regression& regression, const Predictor& odds,
                             const std::string& value, const std::string& aspect, double width = 1) {
  const auto share = [width](const Vector& own) -> Vector {
    const double chance = 1 / (1 + std::exp(-own[0]));
    return width * Eigen::Vector2d(chance, chance * (1 - chance));
  };
  return compared(task, regression, odds, value, {{aspect, false, {regression.unshrunk(odds)}, share}});
}

std::vector<Effect> of_event(const FitTask& task, const Regression& regression, const std::string& value,
                             const Vector& cells, double event) {
  const Predictor odds = fit_log_odds(regression, (cells.array() == event).cast<double>());
  return of_share(task, regression, odds, value, fmt::format("probability of {}", event));
}

std::vector<Effect> of_discrete(const FitTask& task, const Regression& regression, const RegressedValue& value,
                                const Vector& x) {
  const Lattice& lattice = value.rounding.value().lattice;
  const auto [low, high] = lattice.ends;
  if (x.minCoeff() == x.maxCoeff()) return {};
  if (x.maxCoeff() - x.minCoeff() < 1.5 * lattice.spacing())
    return of_event(task, regression, value.name, x, x.maxCoeff());
  if (std::isfinite(high - low)) {
    const Predictor odds = fit_linked_mean(regression, (x.array() - low) / (high - low), Link::log_odds);
    return of_share(task, regression, odds, value.name, "mean", high - low);
  }
  if (low < 0) return of_measurement(task, regression, value);
  const Predictor logs = fit_linked_mean(regression, x / lattice.spacing(), Link::log);
  const auto rate = [](const Vector& own) -> Vector { return Vector::Constant(2, std::exp(own[0])); };
  return compared(task, regression, logs, value.name, {{"rate ratio", true, {regression.unshrunk(logs)}, rate}});
}

}  // namespace

std::vector<Effect> effects_on(const FitTask& task, const Regression& regression, const RegressedValue& value,
                               const Vector& completed, Index place) {
  if (regression.terms().size() == 1) return {};
  std::vector<Effect> effects =
      value.rounding
          ? of_discrete(task, regression, value, completed.unaryExpr([&](double x) { return value.restored(x); }))
          : of_measurement(task, regression, value);
  // Draws for the missing cells have passed for data.
  const double seen = task.rows.w(observed_rows(task.rows, place)).sum() / task.rows.w.sum();
  for (Effect& effect : effects) effect.error /= std::sqrt(seen);
  return effects;
}

Estimator with_effects_on_bounds(Estimator inner) {
  return [inner = std::move(inner)](const FitTask& task) {
    constexpr Index least_rows = 5;  // On each side. With fewer, a bound's intervals would be no guide.
    Fit fitted = inner(task);
    std::vector<Effect>& effects = fitted.report.effects;
    for (Index j = 0; j < task.rows.dim() && task.rows.has_covariates(); ++j) {
      if (!task.support[j].has_on_an_end(task.rows.x.col(j))) continue;
      FitTask own = task.of_values({j});
      own.rows = rows_of_value(task.rows, j);
      const std::string& name = own.request.columns.values[0];
      const Regression regression(own.rows, own.request.columns.covariates);
      std::vector<Effect> found;
      for (const double bound : {own.support[0].low, own.support[0].high}) {
        const Index rows = (own.rows.x.array() == bound).count();
        if (std::min(rows, own.rows.size() - rows) < least_rows || regression.terms().size() == 1) continue;
        std::ranges::copy(of_event(own, regression, name, own.rows.x, bound), std::back_inserter(found));
      }
      for (Effect& effect : effects) effect.aspect += effect.value == name && !found.empty() ? " off the bounds" : "";
      effects.insert(std::ranges::find(effects, name, &Effect::value), found.begin(), found.end());
    }
    return fitted;
  };
}

}  // namespace driftmix
