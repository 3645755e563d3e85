#include "core/regression/with_regression.hpp"

#include "core/additive/terms/basis_file.hpp"
#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"
#include "core/regression/effect_words.hpp"
#include "core/regression/imputation.hpp"
#include "core/wrappers/adjusted.hpp"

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
    std::vector<std::optional<Rounding>> roundings;
    Warps warps;
    std::vector<std::string> findings;
    for (const RegressedValue& value : values_) {
      roundings.push_back(value.rounding);
      warps.push_back(value.rounding ? Warp() : value.warp);
      if (value.warp.interval.is_bounded() && !value.rounding)
        task_.note(fmt::format("fitted '{}' after {}", value.name, transform_name(value.warp.power)));
      std::ranges::copy(effects_in_words(task_, regression_, value), std::back_inserter(findings));
    }
    if (!fitted.report.finding.empty()) findings.push_back(fitted.report.finding);
    fitted.report.finding = fmt::format("{}", fmt::join(findings, "\n"));
    return {unwarp(rounded(fitted.process, roundings), warps), fitted.report};
  }

 private:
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
      const auto function = [&](const Predictor& predictor) {
        return rounded_for_saving(regression_.with_errors(predictor));
      };
      all.values.push_back({value.name, value.centre, value.spread, function(own.location), function(own.log_scale),
                            function(own.skew)});
      if (all.site) all.values.back().among_sites = deviations_among(all.site_rows.cwiseSign().sum(), regression_, own);
    }
    return all;
  }

  [[nodiscard]] FitTask baseline_task(const std::optional<Adjustments>& all) const {
    FitTask plain = task_;
    for (Index j = 0; j < x_.cols(); ++j) {
      for (Index row = 0; row < x_.rows(); ++row) {
        const double x = all ? all->values[j].at_baseline(all->basis, regression_.rows(), row, x_(row, j)) : x_(row, j);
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
  return rows.has_covariates() || !rows.is_exact() || !request.columns.discrete.empty();
}

Estimator with_regression(Estimator inner) {
  return [inner = std::move(inner)](const FitTask& task) { return RegressedRows(task).fit(inner); };
}

}  // namespace driftmix
