#include "core/additive/curves.hpp"

#include "core/additive/expectations.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Spline score_variances(const Regression& regression, const ValueFit& fit) {
  const SplineBasis& basis = regression.basis().curve();
  const SplineBasis lines{1, basis.knots};
  const Matrix at_knots = SplineDesign(basis, lines.centres()).evaluate(Matrix::Identity(basis.size(), basis.size()));
  Matrix variances = Matrix::Zero(3, lines.size());
  for (Index k = 0; const Predictor* own : {&fit.location, &fit.log_scale, &fit.skew}) {
    if (own->curve.covariance.size() > 0)
      variances.row(k) = product(own->curve.covariance, at_knots).cwiseProduct(at_knots).colwise().sum();
    ++k;
  }
  const Matrix log_scales = cross_product(regression.curve_of(fit.log_scale), at_knots);
  variances.row(0).array() *= (-2 * log_scales.row(0).array()).exp();
  variances.row(2) *= Skew::bend_of_score * Skew::bend_of_score;
  return {lines, variances.cwiseMax(0)};
}

/// A step of Fisher scoring from the fit, in which far rows are pulled in.
void add_unsmoothed(const ValueFit& fit, const Snapshots& data, Index j, LocationScaleFit& curves) {
  constexpr double furthest = 3;
  constexpr double least_variance = 1e-6;
  const Eigen::ArrayXd w = data.rows.w;
  const Eigen::ArrayXd scales = fit.log_scale.values.array().exp();
  const Eigen::ArrayXd z = ((data.rows.x.col(j) - fit.location.values).array() / scales).max(-furthest).min(furthest);
  const auto means_of = [&](const Vector& fitted, Eigen::ArrayXd steps, const Eigen::ArrayXd& units) {
    steps -= (steps * w).sum() / w.sum();
    const double variance = std::max((steps.square() * w).sum() / w.sum(), least_variance);
    CurveMeans means{data.times, Vector(data.size()), Vector(data.size())};
    for (Index i = 0; i < data.size(); ++i) {
      const auto own = Eigen::seqN(data.bounds[i], data.length(i));
      const Eigen::ArrayXd shares = w(own) / w(own).sum();
      means.values[i] = (shares * (fitted.array()(own) + units(own) * steps(own))).sum();
      means.variances[i] =
          variance * (shares * units(own)).square().sum() / (data.rows.has_counts() ? w(own).mean() : 1);
    }
    return means;
  };
  curves.seen_locations.push_back(means_of(fit.location.values, z, scales));
  curves.seen_log_scales.push_back(means_of(fit.log_scale.values, z.square() / 2, Eigen::ArrayXd::Ones(z.size())));
}

}  // namespace

Matrix LocationScaleFit::standardise(const Series& rows) const {
  const SplineDesign design(location.basis, rows.t);
  const Matrix centres = design.evaluate(location.coefficients);
  const Matrix log_scales = design.evaluate(log_scale.coefficients);
  const Matrix skews = design.evaluate(skew.coefficients);
  return Matrix::NullaryExpr(rows.size(), rows.dim(), [&](Index i, Index j) {
    return Placement::of_predictors(centres(j, i), log_scales(j, i), skews(j, i)).residual(rows.x(i, j));
  });
}

LocationScaleFit fit_location_scale(const Series& sorted, const Vector& variance_floor, Family family,
                                    RegressionSettings settings) {
  const Regression regression(sorted, {}, settings);
  std::vector<ValueCells> values(sorted.dim());
  for (Index j = 0; j < sorted.dim(); ++j) {
    values[j].least_variance = variance_floor[j];
    values[j].cells.reserve(sorted.size());
    for (const double x : sorted.x.col(j)) values[j].cells.push_back({x, x});
  }
  const DistributionalFit fit = fit_distributional(regression, values, family);
  const auto spline_of = [&](Predictor ValueFit::*predictor) {
    Spline spline{regression.basis().curve(), Matrix(sorted.dim(), regression.basis().curve().size())};
    for (Index j = 0; j < sorted.dim(); ++j) spline.coefficients.row(j) = regression.curve_of(fit.values[j].*predictor);
    return spline;
  };
  const ValueFit& first = fit.values[0];
  LocationScaleFit curves{.location = spline_of(&ValueFit::location),
                          .log_scale = spline_of(&ValueFit::log_scale),
                          .skew = spline_of(&ValueFit::skew),
                          .tails = fit.tails,
                          .correlation = fit.correlation,
                          .variances = score_variances(regression, first),
                          .has_day_effects = std::ranges::any_of(
                              fit.values, [](const ValueFit& own) { return own.location.days.share > 0; }),
                          .design_effect = first.log_scale.design_effect,
                          .independent_rows = regression.independent_rows(first.location),
                          .log_likelihood = fit.log_likelihood,
                          .complexity = fit.complexity()};
  constexpr Index most_stretches = 30;
  const Snapshots stretches = group_by_count(sorted, most_stretches);
  for (Index j = 0; j < sorted.dim(); ++j) add_unsmoothed(fit.values[j], stretches, j, curves);
  return curves;
}

Vector fit_mean_curve(const Regression& regression, const Vector& targets) {
  const Vector& weights = regression.weights();
  const double variation = std::sqrt(weighted_covariance(targets, weights)(0, 0) + 1 / weights.sum());
  Predictor mean = regression.zero({{variation}});
  regression.update(mean, {targets, Vector::Ones(targets.size())}, {});
  return regression.curve_of(mean);
}

Predictor fit_log_odds(const Regression& regression, const Vector& shares) {
  using enum Step::Penalties;
  constexpr double prior_trials = 0.1;  // Of each outcome, spread over the rows, so that the odds stay finite.
  constexpr double longest_step = 3;    // From a level start, a rare event that is certain somewhere would overshoot.
  constexpr double least_information = 1e-4;
  const Vector& weights = regression.weights();
  const double prior = prior_trials / weights.sum();
  const Eigen::ArrayXd seen = (shares.array() + prior) / (1 + 2 * prior);
  const double overall = seen.matrix().dot(weights) / weights.sum();
  Predictor odds = regression.zero(expected_of_log_odds());
  regression.shift(odds, std::log(overall / (1 - overall)));
  const std::array plan{all, plausible, plausible, all, plausible, plausible, all, plausible, plausible, plausible};
  for (std::size_t round = 0; round < plan.size(); ++round) {
    const Eigen::ArrayXd chances = odds.values.array().logistic();
    regression.update(odds, {seen - chances, (chances * (1 - chances)).max(least_information)},
                      {.of_curve = plan[round],
                       .of_covariates = plan[round],
                       .finds_random_effects = round == 1,
                       .longest = longest_step});
  }
  return odds;
}

}  // namespace driftmix
