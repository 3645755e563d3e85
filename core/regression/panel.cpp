#include "core/regression/panel.hpp"

#include <boost/math/special_functions/legendre.hpp>

#include "core/base/parallel.hpp"
#include "core/base/progress.hpp"
#include "core/data/censoring.hpp"
#include "core/data/dependence.hpp"
#include "core/data/splitter.hpp"
#include "core/distributions/cell_probability.hpp"
#include "core/math/statistics.hpp"
#include "core/regression/with_regression.hpp"

namespace driftmix {

Panel::Panel(const FitTask& task)
    : task_(task), margins_(task.rows.dim(), {fit_regression_alone}), cells_(task.rows.size(), task.rows.dim()) {
  constexpr int rounds = 3;  // Each takes most of the bias that is left.
  refit(all_indices(count(margins_)));
  const Indices biased = indices_where(count(margins_), [&](Index j) { return is_missing_by_other_values(j); });
  for (int round = 0; round < rounds && !biased.empty(); ++round) {
    parallel_for(count(biased), [&](Index k) {
      Margin& margin = margins_[biased[k]];
      const Indices rows = missing_rows(biased[k]);
      margin.drawn = Vector::NullaryExpr(count(rows), [&](Index i) {
        constexpr double furthest = 4;
        const double z = std::clamp(dependence_.completed(rows[i], biased[k]), -furthest, furthest);
        return margin.fit.process->given(task_.rows.context(rows[i]))->quantile(Vector::Constant(1, normal_cdf(z)))[0];
      });
    });
    refit(biased);
  }
}

Indices Panel::missing_rows(Index j) const { return other_rows(observed_rows(task_.rows, j), task_.rows.size()); }

void Panel::refit(const Indices& values) {
  Progress progress("margins", count(values), task_.seconds_of_silence());
  std::vector<std::exception_ptr> refusals(values.size());  // So that the same one is thrown at any thread count.
  parallel_for(count(values), [&](Index k) {
    try {
      fit_margin(values[k]);
    } catch (const InputError&) {
      refusals[k] = std::current_exception();
    }
    progress.advance();
  });
  for (const std::exception_ptr& refusal : refusals) {
    if (refusal) std::rethrow_exception(refusal);
  }
  dependence_ = fit_copula(cells_, task_.rows, task_.request.seed);
}

void Panel::fit_margin(Index j) {
  Margin& margin = margins_[j];
  const Indices observed = observed_rows(task_.rows, j);
  const Series seen = rows_of_value(task_.rows, j);
  FitTask own = task_.of_values({j});
  own.notes = nullptr;
  if (margin.drawn.size() > 0) {
    const Indices missing = missing_rows(j);
    own.rows.x(missing, 0) = margin.drawn;
    own.rows.cells(missing, 0).setConstant(CellKind::exact);
    own.rows.w *= seen.w.sum() / own.rows.w.sum();  // The draws are no further evidence.
  } else {
    own.rows = seen;
  }
  own.rows = own.rows.sorted();
  margin.fit = with_bounds(margin.inside)(own);
  for (const Indices& rows : rows_by_context(seen)) {
    const Matrix levels = levels_around(*margin.fit.process->given(seen.context(rows[0])), seen.select(rows));
    for (Index i = 0; i < count(rows); ++i)
      cells_.set(observed[rows[i]], j, scores_between(levels(i, 0), levels(i, 1)));
  }
}

// If cells are missing completely at random, their draws are standard Gaussians too, as far as the seen ones tell.
bool Panel::is_missing_by_other_values(Index j) const {
  constexpr double beyond_chance = 3.5;  // Standard errors.
  const Eigen::ArrayXd z = dependence_.completed(missing_rows(j), j);
  const auto all = static_cast<double>(task_.rows.size());
  const auto missing = static_cast<double>(z.size());
  const double limit = beyond_chance * std::sqrt(missing * all / (all - missing));
  return std::abs(z.sum()) > limit || std::abs((z.square() - 1).sum()) > std::numbers::sqrt2 * limit;
}

// Neyman's (1937) smooth test, with the polynomials beyond the location and the scale.
bool Panel::is_misshapen(Index j) const {
  constexpr double beyond_chance = 30;  // A chi-squared of eight degrees of freedom exceeds it once in 5,000.
  const Indices rows = observed_rows(task_.rows, j);
  const Series scores(task_.rows.t(rows), dependence_.completed(rows, j), task_.rows.w(rows));
  const Vector places = 2 * scores.x.unaryExpr(&normal_cdf).array() - 1;
  const std::vector<Indices> subjects = rows_by_subject(task_.rows.with_values({}).select(rows));
  double statistic = 0;
  for (int degree = 3; degree <= 10; ++degree) {
    const Vector terms =
        scores.w.cwiseProduct(places.unaryExpr([=](double x) { return boost::math::legendre_p(degree, x); }));
    double variance = 1e-300;
    for (const Indices& own : subjects) variance += std::pow(terms(own).sum(), 2);
    statistic += std::pow(terms.sum(), 2) / variance;
  }
  return statistic > beyond_chance;
}

Index Panel::reshape(const Estimator& inside) {
  const Indices misshapen = indices_where(count(margins_), [&](Index j) { return is_misshapen(j); });
  for (const Index j : misshapen) margins_[j].inside = inside;
  if (!misshapen.empty()) refit(misshapen);
  return count(misshapen);
}

Series Panel::score_rows() const {
  Series rows = task_.rows.with_values({});
  rows.x = dependence_.completed;
  rows.covariates = {};
  rows.cells = {};
  return rows;
}

Fit Panel::fit(ProcessPtr other, double share) const {
  std::vector<ProcessPtr> processes;
  FitReport report;
  for (const Margin& margin : margins_) {
    processes.push_back(margin.fit.process);
    std::ranges::copy(margin.fit.report.effects, std::back_inserter(report.effects));
  }
  return {joined_margins(processes, {dependence_.copula, std::move(other), share}), report};
}

}  // namespace driftmix
