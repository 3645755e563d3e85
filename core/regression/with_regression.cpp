#include "core/regression/with_regression.hpp"

#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"
#include "core/regression/effects.hpp"
#include "core/regression/imputation.hpp"
#include "core/wrappers/adjusted.hpp"
#include "core/wrappers/bounds.hpp"
#include "core/wrappers/point_masses.hpp"

namespace driftmix {
namespace {

/// As `Adjustment` has them. Sites that seem alike may yet be joined by one that is not, so each has a floor.
Eigen::Vector4d deviations_among(double sites, const Regression& regression, const ValueFit& fit) {
  constexpr double least = 0.05;
  const auto deviation = [&](const Predictor& predictor, PenalisedTerm::Role role, Index place) {
    const Indices terms =
        indices_where(count(predictor.priors), [&](Index k) { return regression.terms()[k].role == role; });
    const double among_fitted = terms.empty() ? 0 : predictor.priors[terms[0]].covariance(place, place);
    return std::sqrt(among_fitted * (sites + 1) / std::max(sites - 1, 1.0));
  };
  const double floor = least * std::exp(sample_quantile(fit.log_scale.values, 0.5));
  return {std::max(deviation(fit.location, PenalisedTerm::site, 0), 2 * floor),
          -std::max(deviation(fit.location, PenalisedTerm::site_slope, 0), floor),
          std::max(deviation(fit.location, PenalisedTerm::site_slope, 1), floor),
          std::max(deviation(fit.log_scale, PenalisedTerm::site, 0), least)};
}

class RegressedRows {
 public:
  explicit RegressedRows(const FitTask& task)
      : task_(task), regression_(task.rows, task.request.columns.covariates), values_(task.rows.dim()) {
    parallel_for(count(values_), [&](Index j) {
      values_[j] = RegressedValue::of(task, j, evident_power(task, j));
      regress(values_[j]);
    });
    x_ = imputed(task, values_);
    if (task.rows.has_covariates()) parallel_for(count(values_), [&](Index j) { learn_from_missing_cells(j); });
  }

  [[nodiscard]] Fit fit(const Estimator& inner) const {
    const std::optional<Adjustments> all = is_adjusted() ? std::optional(adjustments()) : std::nullopt;
    Fit fitted = inner(baseline_task(all));
    if (all) fitted.process = adjusted(fitted.process, *all);
    return in_users_units(std::move(fitted));
  }

  [[nodiscard]] Fit alone() const {
    const RegressedValue& value = values_[0];
    const LocationScaleFit curves =
        curves_at_baseline(regression_, value.predictors(), {task_.rows.t, x_, task_.rows.w});
    const Trend trend =
        Trend::of(curves, {value.rounding ? Warp() : value.warp},
                  {.centre = Vector::Constant(1, value.centre), .spread = Vector::Constant(1, value.spread)});
    return in_users_units({regression_alone(adjustments(), value.fit.tails, trend), {}});
  }

 private:
  [[nodiscard]] Fit in_users_units(Fit latent) const {
    std::vector<std::vector<Effect>> effects(values_.size());
    parallel_for(count(values_),
                 [&](Index j) { effects[j] = effects_on(task_, regression_, values_[j], x_.col(j), j); });
    for (const std::vector<Effect>& own : effects) std::ranges::copy(own, std::back_inserter(latent.report.effects));
    std::vector<std::optional<Rounding>> roundings;
    Warps warps;
    for (const RegressedValue& value : values_) {
      roundings.push_back(value.rounding);
      warps.push_back(value.rounding ? Warp() : value.warp);
    }
    note_warps(task_, warps);
    return {unwarp(rounded(latent.process, roundings), warps), latent.report};
  }

  /// Without covariates nothing moves, but the regression of a single value still knows how little its ranges say.
  [[nodiscard]] bool is_adjusted() const { return task_.rows.has_covariates() || task_.rows.dim() == 1; }

  void regress(RegressedValue& value) const {
    value.fit = value.regressed(regression_, is_adjusted() ? Thoroughness::full : Thoroughness::rough);
  }

  /// The rows that have a value need not be like those that lack it, so the effects are those of all rows.
  void learn_from_missing_cells(Index j) {
    std::vector<Interval>& cells = values_[j].standard.cells;
    const Indices missing = indices_where(count(cells), [&](Index row) { return !cells[row].is_bounded(); });
    for (const Index row : missing) cells[row] = {x_(row, j), x_(row, j)};
    if (!missing.empty()) regress(values_[j]);
  }

  [[nodiscard]] Adjustments adjustments() const {
    const Columns& columns = task_.request.columns;
    Adjustments all{regression_.basis(), {}, columns.site()};
    if (all.site) all.site_rows = Extent::of(task_.rows, *all.site, columns.covariates[*all.site]).rows;
    for (const RegressedValue& value : values_) {
      const ValueFit& own = value.predictors();
      all.values.push_back({value.name, value.centre, value.spread, regression_.compact(own.location),
                            regression_.compact(own.log_scale), regression_.compact(own.skew)});
      if (all.site) all.values.back().among_sites = deviations_among(all.site_rows.cwiseSign().sum(), regression_, own);
    }
    return all;
  }

  [[nodiscard]] FitTask baseline_task(const std::optional<Adjustments>& all) const {
    FitTask plain = task_;
    for (Index row = 0; row < x_.rows(); ++row) {
      const SparseRow own = regression_.rows().at(row);
      for (Index j = 0; j < x_.cols(); ++j) {
        const double x = all ? all->values[j].at_baseline(all->basis, own, x_(row, j)) : x_(row, j);
        plain.rows.x(row, j) = values_[j].centre + values_[j].spread * x;
      }
    }
    plain.rows.covariates = {};
    plain.rows.cells = {};
    plain.rows = plain.rows.sorted();
    plain.support.assign(values_.size(), {});
    return plain;
  }

  const FitTask& task_;
  Regression regression_;
  std::vector<RegressedValue> values_;
  Matrix x_;  ///< Standard values, with draws for the ranges.
};

}  // namespace

bool needs_regression(const Series& rows, const FitRequest& request) {
  const auto is_discrete = [&](Index j) { return request.columns.is_discrete(j); };
  return rows.has_covariates() || !rows.is_exact() ||
         std::ranges::any_of(all_indices(count(request.columns.values)), is_discrete);
}

Estimator with_regression(Estimator inner) {
  return [inner = std::move(inner)](const FitTask& task) { return RegressedRows(task).fit(inner); };
}

Fit fit_regression_alone(const FitTask& task) { return RegressedRows(task).alone(); }

Estimator with_bounds(Estimator inside) {
  return with_doubt(with_effects_on_bounds(with_point_masses(std::move(inside))));
}

}  // namespace driftmix
