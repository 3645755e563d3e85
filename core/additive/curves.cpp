#include "core/additive/curves.hpp"

#include "core/additive/expectations.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Spline score_variances(const Regression& regression, const std::vector<ValueFit>& fits) {
  const SplineBasis& basis = regression.basis().curve();
  const SplineBasis lines{1, basis.knots};
  const Matrix at_knots = SplineDesign(basis, lines.centres()).evaluate(Matrix::Identity(basis.size(), basis.size()));
  Matrix all = Matrix::Zero(3 * count(fits), lines.size());
  for (Index j = 0; j < count(fits); ++j) {
    const ValueFit& fit = fits[j];
    auto variances = all.middleRows(3 * j, 3);
    for (Index k = 0; const Predictor* own : {&fit.location, &fit.log_scale, &fit.skew}) {
      if (own->curve.covariance.size() > 0)
        variances.row(k) = product(own->curve.covariance, at_knots).cwiseProduct(at_knots).colwise().sum();
      ++k;
    }
    const Matrix log_scales = cross_product(regression.curve_of(fit.log_scale), at_knots);
    variances.row(0).array() *= (-2 * log_scales.row(0).array()).exp();
    variances.row(2) *= Skew::bend_of_score * Skew::bend_of_score;
  }
  return {lines, all.cwiseMax(0)};
}

constexpr Index most_stretches = 30;  // Of time, from which a forecast goes on.

/// The steps of a fit whose likelihood has one predictor.
Predictor fit_one_predictor(const Regression& regression, double start,
                            const std::function<RowScores(const Eigen::ArrayXd& values)>& scores_at) {
  using enum Step::Penalties;
  constexpr double longest_step = 3;  // From a level start, a rare event that is certain somewhere would overshoot.
  Predictor predictor = regression.zero(expected_of_log_odds());
  regression.shift(predictor, start);
  const std::array plan{all, plausible, plausible, all, plausible, plausible, all, plausible, plausible, plausible};
  for (std::size_t round = 0; round < plan.size(); ++round) {
    regression.update(predictor, scores_at(predictor.values),
                      {.of_curve = plan[round],
                       .of_covariates = plan[round],
                       .finds_random_effects = round == 1,
                       .longest = longest_step});
  }
  return predictor;
}

constexpr double least_information = 1e-4;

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
                          .variances = score_variances(regression, fit.values),
                          .has_day_effects = std::ranges::any_of(
                              fit.values, [](const ValueFit& own) { return own.location.days.share > 0; }),
                          .design_effect = first.log_scale.design_effect,
                          .independent_rows = regression.independent_rows(first.location),
                          .log_likelihood = fit.log_likelihood,
                          .complexity = fit.complexity()};
  const Snapshots stretches = group_by_count(sorted, most_stretches);
  for (Index j = 0; j < sorted.dim(); ++j) add_unsmoothed(fit.values[j], stretches, j, curves);
  return curves;
}

LocationScaleFit curves_at_baseline(const Regression& regression, ValueFit fit, Series sorted) {
  const SplineDesign design(regression.basis().curve(), sorted.t);
  const auto take_baseline = [&](Predictor& predictor) {
    Spline curve{design.basis(), regression.curve_of(predictor).transpose()};
    const Vector at_rows = design.evaluate(curve.coefficients).transpose();
    const double usual = weighted_mean(predictor.values - at_rows, sorted.w)[0];
    curve.coefficients.array() += usual;
    predictor.values = at_rows.array() + usual;
    return curve;
  };
  const Eigen::ArrayXd z = (sorted.x.col(0) - fit.location.values).array() / fit.log_scale.values.array().exp();
  LocationScaleFit curves;
  curves.location = take_baseline(fit.location);
  curves.log_scale = take_baseline(fit.log_scale);
  sorted.x.col(0) = fit.location.values.array() + fit.log_scale.values.array().exp() * z;
  add_unsmoothed(fit, group_by_count(sorted, most_stretches), 0, curves);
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
  constexpr double prior_trials = 0.1;  // Of each outcome, spread over the rows, so that the odds stay finite.
  const Vector& weights = regression.weights();
  const double prior = prior_trials / weights.sum();
  const Eigen::ArrayXd seen = (shares.array() + prior) / (1 + 2 * prior);
  const double overall = seen.matrix().dot(weights) / weights.sum();
  return fit_one_predictor(regression, std::log(overall / (1 - overall)), [&](const Eigen::ArrayXd& odds) {
    const Eigen::ArrayXd chances = odds.logistic();
    return RowScores{seen - chances, (chances * (1 - chances)).max(least_information)};
  });
}

Predictor fit_linked_mean(const Regression& regression, const Vector& values, Link link) {
  constexpr double least_dispersion = 1e-4;
  const Eigen::ArrayXd w = regression.weights() / regression.weights().sum();
  const double overall = (w * values.array()).sum();
  const double start = std::log(link == Link::log ? overall : overall / (1 - overall));
  return fit_one_predictor(regression, start, [&](const Eigen::ArrayXd& predicted) {
    const Eigen::ArrayXd means = link == Link::log ? predicted.exp().eval() : predicted.logistic().eval();
    const Eigen::ArrayXd slopes = (link == Link::log ? means : (means * (1 - means)).eval()).max(least_information);
    const Eigen::ArrayXd residuals = values.array() - means;
    const double pearson = (w * residuals.square() / slopes).sum();
    const double a = std::clamp(pearson, least_dispersion, 1.0);
    const Eigen::ArrayXd dispersions = a + std::max(pearson - a, 0.0) / (w * slopes).sum() * slopes;
    return RowScores{residuals / dispersions, slopes / dispersions};
  });
}

}  // namespace driftmix
