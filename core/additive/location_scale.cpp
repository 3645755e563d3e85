#include "core/additive/location_scale.hpp"

#include "core/base/parallel.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

using Array = Eigen::ArrayXd;
using Family = LocationScaleSettings::Family;
using Penalties = Smoother::Penalties;

constexpr double first_heaviness = 0.25;
constexpr Expectation of_log_scale{.variation = 0.3, .chance_flat = 0.5, .most_rank = 28};
constexpr Expectation of_skew{.variation = 0.3, .chance_flat = 0.6, .level = 0.5, .most_rank = 8};

/// One value's curves, with what they give at the rows.
struct Margin {
  Array x;
  double least_log_scale;
  Predictor location;
  Predictor log_scale;
  Predictor skew;
  Array centres{};
  Array scales{};
  Array amounts{};
  Array z{};
  Array symmetric{};
};

class LocationScaleFitter {
 public:
  LocationScaleFitter(const Series& sorted, const Vector& variance_floor, const LocationScaleSettings& settings)
      : rows_(sorted),
        family_(settings.family),
        smoother_(sorted, settings.caution, settings.most_knots),
        tails_{family_ == Family::gaussian ? 0 : first_heaviness, sorted.dim()},
        correlation_(Matrix::Identity(sorted.dim(), sorted.dim())) {
    const Snapshots windows = group_automatically(sorted);
    for (Index j = 0; j < sorted.dim(); ++j) margins_.push_back(started(windows, j, variance_floor[j]));
    weigh_rows();
  }

  LocationScaleFit run() {
    constexpr int most_cycles = 12;
    constexpr double settled = 0.1;  // A change in the log likelihood, for each value.
    constexpr int last_search = 2;   // Later cycles keep the random effects, and the penalties that were plausible.
    for (int cycle = 0; cycle < most_cycles; ++cycle) {
      throw_if_cancelled();
      const double before = log_likelihood();
      Penalties tried = cycle <= last_search ? Penalties::all : Penalties::plausible;
      if (cycle == 0) tried = Penalties::coarse;
      for (Margin& margin : margins_) update_location(margin, tried, cycle <= last_search);
      weigh_rows();
      const Array shared = shared_scale_scores();
      for (Margin& margin : margins_) update_scale(margin, shared, tried);
      update_correlation();
      if (family_ != Family::gaussian) update_tails();
      if (family_ == Family::skewed && cycle > 0) {
        for (Margin& margin : margins_) update_skew(margin, tried);
        weigh_rows();
      }
      const double change = std::abs(log_likelihood() - before) / margins_[0].log_scale.design_effect;
      if (cycle > last_search && change < settled * static_cast<double>(rows_.dim())) break;
    }
    return result();
  }

 private:
  /// The medians of a few windows, and the logs of the residuals' sizes, make a start that no far row can move.
  [[nodiscard]] Margin started(const Snapshots& windows, Index j, double least_variance) const {
    constexpr double mean_log_size = -0.635;  // Of a standard Gaussian, as is the variance.
    constexpr double log_size_variance = 1.234;
    constexpr double largest_offset = 4;
    const Index n = rows_.size();
    const Array x = rows_.x.col(j);
    Matrix medians(1, windows.size());
    for (Index i = 0; i < windows.size(); ++i) medians(0, i) = sample_quantile(windows.x(i).col(j), 0.5);
    const double variation = 1 + std::sqrt(medians.squaredNorm() / static_cast<double>(medians.size()));
    Margin margin{x, std::log(least_variance) / 2, smoother_.constant(0, {variation}),
                  smoother_.constant(0, of_log_scale), smoother_.constant(0, of_skew)};
    const Vector ones = Vector::Ones(n);
    const Vector guesses = rows_.t.unaryExpr([&](double t) { return interpolate(windows.times, medians, t)[0]; });
    const Array offsets = (x - guesses.array()).min(largest_offset).max(-largest_offset);
    smoother_.update(margin.location, {guesses + offsets.matrix(), ones}, Penalties::coarse);
    const Array squares = (x - smoother_.values(margin.location).array()).square() + least_variance;
    const Vector log_sizes = squares.min(1e6).log() / 2 - mean_log_size;
    smoother_.update(margin.log_scale, {log_sizes, ones / log_size_variance}, Penalties::coarse);
    refresh(margin);
    return margin;
  }

  void refresh(Margin& margin) const {
    constexpr double most_log_scale = 30;
    Vector& log_scales = margin.log_scale.posterior.mean;
    log_scales = log_scales.cwiseMax(margin.least_log_scale).cwiseMin(most_log_scale);
    margin.centres = smoother_.values(margin.location);
    margin.scales = smoother_.values(margin.log_scale).array().exp();
    margin.z = (margin.x - margin.centres) / margin.scales;
    margin.amounts = smoother_.values(margin.skew).unaryExpr([](double s) { return Skew::of_predictor(s).amount; });
    margin.symmetric = margin.z.binaryExpr(margin.amounts, [](double z, double amount) { return Skew{amount}(z); });
  }

  [[nodiscard]] Matrix symmetric() const {
    return Matrix::NullaryExpr(rows_.size(), rows_.dim(), [&](Index i, Index j) { return margins_[j].symmetric[i]; });
  }

  /// Gives each row its distance from the centre, and the precision that its tails leave it.
  void weigh_rows() {
    squares_ = (symmetric() * Whitener(correlation_).root.transpose()).rowwise().squaredNorm();
    precisions_ = tails_.precisions(squares_);
  }

  [[nodiscard]] Array scores_of(const Margin& margin, double Skew::Scores::*which) const {
    return Array::NullaryExpr(
        rows_.size(), [&](Index i) { return Skew{margin.amounts[i]}.scores(margin.z[i], precisions_[i]).*which; });
  }

  [[nodiscard]] static Array slopes_of(const Margin& margin) {
    return margin.z.binaryExpr(margin.amounts, [](double z, double amount) { return Skew{amount}.slope(z); });
  }

  void update_location(Margin& margin, Penalties tried, bool with_effects) const {
    const Array information = precisions_ * slopes_of(margin).square();
    const Array steps = -scores_of(margin, &Skew::Scores::by_z) / information;
    const WorkingResiduals working{steps * margin.scales, information / margin.scales.square()};
    if (with_effects) {
      smoother_.update_effects(margin.location, working);
      margin.log_scale.effects = margin.location.effects.of_degree(2);
      margin.skew.effects = margin.location.effects.of_degree(3);
    }
    smoother_.update(margin.location, working, tried);
    refresh(margin);
  }

  /// Each value's own score ignores the correlation. With this added to each, they sum to the joint likelihood's,
  /// without which all scales would collapse at a time when the rows do not follow the correlation.
  [[nodiscard]] Array shared_scale_scores() const {
    return precisions_ * (squares_ - symmetric().rowwise().squaredNorm().array()) / static_cast<double>(rows_.dim());
  }

  /// As in REML, a square counts the part of it that the location has fitted away.
  void update_scale(Margin& margin, const Array& shared, Penalties tried) const {
    constexpr double longest_step = 20;
    const double information = 2 * tails_.scale_efficiency();
    const Array unseen = (smoother_.variances(margin.location).array() / margin.scales.square()).min(1);
    const Array scores = shared + precisions_ * unseen - margin.z * scores_of(margin, &Skew::Scores::by_z) - 1;
    // Where the scale is far too small, the likelihood is steeper than expected, and a full step would overshoot.
    const double excess = std::max(1.0, 1 + scores.matrix().dot(rows_.w) / rows_.w.sum());
    const Array steps = (scores / information / excess).min(longest_step);
    if (family_ == Family::gaussian) {
      // It has no tails to fit, so heavier ones show as noise in the steps, which the scale must not follow.
      const double noise = steps.square().matrix().dot(rows_.w) / rows_.w.sum();
      smoother_.update(margin.log_scale, {steps, Vector::Constant(rows_.size(), std::min(information, 1 / noise))},
                       tried);
    } else {
      // One far row's full step would carry a sparse end away, so it keeps its score, in a shorter step.
      constexpr double longest_own_step = 1.5;
      const Array shortening = (steps / longest_own_step).max(1);
      smoother_.update(margin.log_scale, {steps / shortening, information * shortening}, tried);
    }
    refresh(margin);
  }

  void update_skew(Margin& margin, Penalties tried) const {
    constexpr double gaussian_information = 0.2;
    constexpr double most_deviations = 2;
    const Array by_amount = scores_of(margin, &Skew::Scores::by_amount);
    const Array rates = (Skew::most - margin.amounts.square() / Skew::most).max(0.2);
    const double usual = std::max(by_amount.square().matrix().dot(rows_.w) / rows_.w.sum(), gaussian_information);
    // A row on the short side has a huge score, but a small change would satisfy it, so it is little evidence of a
    // bend.
    const Array information = (by_amount / most_deviations).square().max(usual);
    const Vector before = margin.skew.posterior.mean;
    smoother_.update(margin.skew, {by_amount / information / rates, information * rates.square()}, tried);
    // The likelihood is flat where the skew nears its limit, so full steps there would swing ever wider.
    constexpr double longest_step = 0.7;
    constexpr double furthest = 1.5;
    Vector& after = margin.skew.posterior.mean;
    const double share = longest_step / std::max((after - before).cwiseAbs().maxCoeff(), longest_step);
    after = (before + share * (after - before)).cwiseMax(-furthest).cwiseMin(furthest);
    refresh(margin);
  }

  /// It is shrunk towards none by a row for each dimension, so that it is always regular.
  void update_correlation() {
    const Matrix e = symmetric();
    Matrix scatter = e.transpose() * (precisions_ * rows_.w.array()).matrix().asDiagonal() * e;
    scatter.diagonal().array() += scatter.diagonal().array() * static_cast<double>(e.cols()) / rows_.w.sum() + 1e-9;
    const Vector unit = scatter.diagonal().array().rsqrt();
    correlation_ = unit.asDiagonal() * scatter * unit.asDiagonal();
    weigh_rows();
  }

  /// Heavier tails go with a smaller scale, so the scales move by what the change of tails asks for.
  void update_tails() {
    const Vector weights = rows_.w / margins_[0].log_scale.design_effect;
    const double before = likely_variance(tails_, squares_, weights);
    tails_ = likely_tails(squares_, weights, rows_.dim());
    const double shift = std::log(likely_variance(tails_, squares_, weights) / before) / 2;
    for (Margin& margin : margins_) {
      margin.log_scale.posterior.mean.array() += shift;
      refresh(margin);
    }
    weigh_rows();
  }

  [[nodiscard]] double log_likelihood() const {
    const double of_unit = -static_cast<double>(rows_.dim()) * log_root_two_pi;
    Array logs = tails_.log_densities(squares_) + Whitener(correlation_).log_normaliser - of_unit;
    for (const Margin& margin : margins_) logs += (slopes_of(margin) / margin.scales).log();
    return logs.matrix().dot(rows_.w);
  }

  [[nodiscard]] Spline spline_of(Predictor Margin::*curve) const {
    Matrix coefficients(rows_.dim(), smoother_.basis().size());
    for (Index j = 0; j < rows_.dim(); ++j) coefficients.row(j) = (margins_[j].*curve).posterior.mean;
    return {smoother_.basis(), coefficients};
  }

  [[nodiscard]] Spline score_variances(const Margin& margin) const {
    const SplineBasis lines{1, smoother_.basis().knots};
    const SplineDesign design(smoother_.basis(), lines.centres());
    const Matrix at_knots = design.evaluate(Matrix::Identity(smoother_.basis().size(), smoother_.basis().size()));
    const auto variances = [&](const Predictor& curve) -> Array {
      return (curve.posterior.covariance * at_knots).cwiseProduct(at_knots).colwise().sum().cwiseMax(0);
    };
    const Array log_scales = at_knots.transpose() * margin.log_scale.posterior.mean;
    Matrix coefficients(lines.size(), 3);
    coefficients << variances(margin.location) * (-2 * log_scales).exp(), variances(margin.log_scale),
        variances(margin.skew) * Skew::bend_of_score * Skew::bend_of_score;
    return {lines, coefficients.transpose()};
  }

  [[nodiscard]] LocationScaleFit result() const {
    const Margin& first = margins_[0];
    LocationScaleFit fit{.location = spline_of(&Margin::location),
                         .log_scale = spline_of(&Margin::log_scale),
                         .skew = spline_of(&Margin::skew),
                         .tails = tails_,
                         .correlation = correlation_,
                         .variances = score_variances(first),
                         .effects = first.location.effects,
                         .design_effect = first.log_scale.design_effect,
                         .independent_rows = smoother_.independent_rows(first.location.effects),
                         .log_likelihood = log_likelihood()};
    for (const Margin& margin : margins_) {
      fit.has_day_effects = fit.has_day_effects || margin.location.effects.day > 0;
      for (const Predictor* curve : {&margin.location, &margin.log_scale, &margin.skew})
        fit.complexity += curve->posterior.complexity;
    }
    return fit;
  }

  const Series& rows_;
  Family family_;
  Smoother smoother_;
  std::vector<Margin> margins_;
  Tails tails_;
  Matrix correlation_;
  Array squares_;
  Array precisions_;
};

}  // namespace

Matrix LocationScaleFit::standardise(const Series& rows) const {
  const SplineDesign design(location.basis, rows.t);
  const Matrix scales = design.evaluate(log_scale.coefficients).transpose().array().exp();
  const Matrix z = (rows.x - design.evaluate(location.coefficients).transpose()).cwiseQuotient(scales);
  return z.binaryExpr(design.evaluate(skew.coefficients).transpose(),
                      [](double own, double predictor) { return Skew::of_predictor(predictor)(own); });
}

LocationScaleFit fit_location_scale(const Series& sorted, const Vector& variance_floor,
                                    const LocationScaleSettings& settings) {
  return LocationScaleFitter(sorted, variance_floor, settings).run();
}

}  // namespace driftmix
