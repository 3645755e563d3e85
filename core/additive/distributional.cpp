#include "core/additive/distributional.hpp"

#include "core/additive/expectations.hpp"
#include "core/base/indices.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/factors.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

using Array = Eigen::ArrayXd;

/// What each cycle tries. The last entry goes on until the fit settles. Penalties are searched while the scale and the
/// tails are still moving, and then only those that were plausible, as a search takes most of the time.
std::vector<Step> plan_of(Thoroughness thoroughness) {
  using enum Step::Penalties;
  if (thoroughness == Thoroughness::rough)
    return {{coarse, coarse, true}, {coarse, coarse, true}, {plausible, plausible}, {plausible, none}};
  return {{coarse, coarse, true}, {all, coarse, true},    {all, all, true},
          {plausible, plausible}, {plausible, plausible}, {plausible, none}};
}

/// Heavy tails give far rows little say from the start. Draws within ranges would only confirm them, so they count as
/// Gaussian.
double first_heaviness(const std::vector<Interval>& cells) {
  constexpr double of_exact_cells = 0.25;
  const auto exact = std::ranges::count_if(cells, [](const Interval& cell) { return cell.low == cell.high; });
  return of_exact_cells * static_cast<double>(exact) / static_cast<double>(cells.size());
}

/// A point of a range from which to start, and a variance about it.
struct StandIn {
  double value;
  double variance;

  static StandIn of(Interval cell) {
    constexpr double inside = 0.5;  // Of an open range: half a usual spread.
    constexpr double wide = 3;      // A range of more usual spreads is as good as open.
    if (!cell.is_bounded()) return {0, 1};
    if (cell.high - cell.low > wide)
      return {std::abs(cell.low) > std::abs(cell.high) ? cell.high - inside : cell.low + inside, inside * inside};
    return {(cell.low + cell.high) / 2, std::pow(cell.high - cell.low, 2) / 12};
  }
};

/// One value as it is being fitted, with what its predictors give at the rows.
struct Margin {
  const std::vector<Interval>& cells;
  double least_log_scale;
  ValueFit& fit;
  Array x{};         ///< For a range, a draw from within it.
  Indices ranges{};  ///< The rows that are not exact.
  Array scales{};
  Array amounts{};
  Array z{};
  Array symmetric{};
  Array slopes{};
  Array location_variances{};
  std::vector<CellScores> of_ranges{};

  /// `of_exact`, with each range's own entry in its place.
  [[nodiscard]] Array with_ranges(Array of_exact, double CellScores::*field) const {
    for (Index k = 0; k < count(ranges); ++k) of_exact[ranges[k]] = of_ranges[k].*field;
    return of_exact;
  }
  [[nodiscard]] Array shares() const { return with_ranges(Array::Ones(x.size()), &CellScores::share); }
};

class DistributionalFitter {
 public:
  DistributionalFitter(const Regression& regression, const std::vector<ValueCells>& values, Family family,
                       Thoroughness thoroughness)
      : regression_(regression), weights_(regression.weights()), family_(family), thoroughness_(thoroughness) {
    const Index dim = count(values);
    fit_ = {std::vector<ValueFit>(dim),
            {family == Family::gaussian ? 0 : first_heaviness(values[0].cells), dim},
            Matrix::Identity(dim, dim)};
    for (Index j = 0; j < dim; ++j)
      start(margins_.emplace_back(Margin{values[j].cells, std::log(values[j].least_variance) / 2, fit_.values[j]}));
    weigh_rows();
  }

  DistributionalFit run() && {
    const Index most_cycles = thoroughness_ == Thoroughness::rough ? 8 : 12;  // For a fit that never settles.
    constexpr double settled = 0.1;  // A change in the log likelihood of independent rows, for each value.
    const std::vector<Step> plan = plan_of(thoroughness_);
    for (Index cycle = 0; cycle < most_cycles; ++cycle) {
      Step step = plan[std::min(cycle, count(plan) - 1)];
      if (!margins_[0].ranges.empty() && step.of_covariates != Step::Penalties::none) update_levels(margins_[0]);
      for (Margin& margin : margins_) update_location(margin, step);
      const bool may_stop = !std::exchange(step.finds_random_effects, false);
      weigh_rows();
      const Array shared = shared_scale_scores();
      for (Margin& margin : margins_) update_scale(margin, shared, step);
      update_correlation();
      if (family_ != Family::gaussian) update_tails();
      if (family_ == Family::skewed && cycle > 0) {
        for (Margin& margin : margins_) update_skew(margin, step);
        weigh_rows();
      }
      const double before = std::exchange(fit_.log_likelihood, log_likelihood());
      const double change = std::abs(fit_.log_likelihood - before) / design_effect();
      if (may_stop && change < settled * static_cast<double>(margins_.size())) break;
    }
    return std::move(fit_);
  }

 private:
  [[nodiscard]] double design_effect() const { return fit_.values[0].log_scale.design_effect; }
  [[nodiscard]] double total_of(const Array& values) const { return (values * weights_).sum(); }

  /// The medians of a few windows, and the logs of the residuals' sizes, make a start that no far row can move.
  void start(Margin& margin) const {
    constexpr double mean_log_size = -0.635;  // Of a standard Gaussian, as is the variance.
    constexpr double log_size_variance = 1.234;
    constexpr double largest_offset = 4;  // In usual spreads, as is the next.
    constexpr double largest_size = 1e3;
    const Index n = weights_.size();
    const std::vector<Interval>& cells = margin.cells;
    margin.ranges = indices_where(n, [&](Index i) { return cells[i].low < cells[i].high; });
    margin.x = Array::NullaryExpr(n, [&](Index i) { return StandIn::of(cells[i]).value; });
    const Array shares = Array::NullaryExpr(n, [&](Index i) { return cells[i].is_bounded() ? 1 : 0; });
    const Series rows(regression_.times(), margin.x.matrix(), regression_.weights());
    const Snapshots windows =
        group_automatically(rows.select(indices_where(n, [&](Index i) { return shares[i] > 0; })));
    Vector medians(windows.size());
    for (Index i = 0; i < windows.size(); ++i) medians[i] = sample_quantile(windows.x(i).col(0), 0.5);

    std::vector<Expectation> of_scale = expected_of_log_scale();
    if (thoroughness_ == Thoroughness::rough) of_scale.resize(PenalisedTerm::site);
    const double variation = 1 + std::sqrt(medians.squaredNorm() / static_cast<double>(medians.size()));
    ValueFit& fit = margin.fit;
    fit = {regression_.zero(expected_of_location(variation)), regression_.zero(of_scale),
           regression_.zero(expected_of_skew())};

    const Array targets = Array::NullaryExpr(n, [&](Index i) {
      const Bracket at = bracket(windows.times, rows.t[i]);
      const double guess = std::lerp(medians[at.left], medians[at.right], at.share);
      return std::clamp(margin.x[i], guess - largest_offset, guess + largest_offset);
    });
    Step step{Step::Penalties::coarse, Step::Penalties::coarse};
    regression_.update(fit.location, {shares * targets, Vector::Ones(n), shares}, step);
    const double least_variance = std::exp(2 * margin.least_log_scale);
    const Array log_sizes = Array::NullaryExpr(n, [&](Index i) {
      const double square =
          std::pow(margin.x[i] - fit.location.values[i], 2) + StandIn::of(cells[i]).variance + least_variance;
      return std::log(std::min(std::sqrt(square), largest_size)) - mean_log_size;
    });
    step.range = {margin.least_log_scale, Placement::most_log_scale};
    regression_.update(fit.log_scale,
                       {shares * log_sizes / log_size_variance, Vector::Constant(n, 1 / log_size_variance), shares},
                       step);
    refresh(margin);
  }

  void refresh(Margin& margin) const {
    for (Array* own : {&margin.scales, &margin.amounts, &margin.z, &margin.symmetric, &margin.slopes})
      own->resize(margin.x.size());
    for (Index i = 0; i < margin.x.size(); ++i) {
      const Placement place = margin.fit.at(i);
      margin.scales[i] = place.scale;
      margin.amounts[i] = place.skew.amount;
      margin.z[i] = (margin.x[i] - place.location) / place.scale;
      margin.symmetric[i] = place.skew(margin.z[i]);
      margin.slopes[i] = place.skew.slope(margin.z[i]);
    }
    if (margin.ranges.empty()) return;
    const CellLikelihood likelihood(fit_.tails);
    margin.of_ranges.clear();
    for (const Index row : margin.ranges) margin.of_ranges.push_back(likelihood(margin.fit.at(row), margin.cells[row]));
  }

  /// A row for each value.
  [[nodiscard]] Matrix symmetric() const {
    return Matrix::NullaryExpr(count(margins_), weights_.size(),
                               [&](Index j, Index i) { return margins_[j].symmetric[i]; });
  }

  /// Gives each row its distance from the centre, and the precision that its tails leave it.
  void weigh_rows() {
    squares_ = product(Whitener(fit_.correlation).root, symmetric()).colwise().squaredNorm();
    precisions_ = fit_.tails.precisions(squares_);
  }

  [[nodiscard]] Array scores_of(const Margin& margin, double Skew::Scores::*which) const {
    return Array::NullaryExpr(
        weights_.size(), [&](Index i) { return Skew{margin.amounts[i]}.scores(margin.z[i], precisions_[i]).*which; });
  }

  [[nodiscard]] Array location_scores(const Margin& margin) const {
    return margin.with_ranges(-scores_of(margin, &Skew::Scores::by_z), &CellScores::by_location) / margin.scales;
  }

  [[nodiscard]] Array scale_scores(const Margin& margin) const {
    return margin.with_ranges(-margin.z * scores_of(margin, &Skew::Scores::by_z) - 1, &CellScores::by_log_scale);
  }

  /// A cell's share depends on its outcome, and would bias the equations of its subject's other rows. So among
  /// dependent rows it takes the mean of those whose locations are alike.
  [[nodiscard]] Array weighing_shares(const Margin& margin) const {
    Array shares = margin.shares();
    if (margin.ranges.empty() || !regression_.has_dependent_rows()) return shares;
    Indices seen = indices_where(shares.size(), [&](Index row) { return shares[row] > 0; });
    std::ranges::stable_sort(seen, {}, [&](Index row) { return margin.fit.location.values[row]; });
    const auto runs = static_cast<Index>(std::cbrt(static_cast<double>(seen.size())));
    for (Index k = 0; k < runs; ++k) {
      const Indices alike(seen.begin() + k * count(seen) / runs, seen.begin() + (k + 1) * count(seen) / runs);
      shares(alike) = (shares(alike) * weights_(alike)).sum() / weights_(alike).sum();
    }
    return shares;
  }

  void update_location(Margin& margin, const Step& step) const {
    Array damping = precisions_ * margin.slopes.square();
    for (const Index row : margin.ranges) damping[row] = 1;
    auto& [location, log_scale, skew] = margin.fit;
    regression_.update(
        location, {location_scores(margin), margin.scales.square().inverse(), weighing_shares(margin), damping}, step);
    // The scores of the scale and the skew are of the second and the third degree in the residuals.
    for (const auto& [predictor, degree] : {std::pair(&log_scale, 2), std::pair(&skew, 3)}) {
      predictor->subjects = location.subjects.of_degree(degree);
      predictor->days = location.days.of_degree(degree);
    }
    refresh(margin);
    // Stale ones would let a rough curve shrink the scale, and so grow rougher. With covariates they are slow to find.
    if (step.finds_random_effects || regression_.terms().size() == 1)
      margin.location_variances = regression_.variances(location);
  }

  /// In the present scale. A leverage that stayed at one would widen the scale at a lone row without end.
  [[nodiscard]] static Array leverages_of(const Margin& margin) {
    // Much of the doubt about the curve of a series is whether it is a wave, which has not been fitted away.
    const double most = margin.fit.location.days.memory > 0 ? 0.4 : 1;
    return (margin.location_variances / margin.scales.square()).min(most);
  }

  /// Each value's own score ignores the correlation. With this added to each, they sum to the joint likelihood's,
  /// without which all scales would collapse at a time when the rows do not follow the correlation.
  [[nodiscard]] Array shared_scale_scores() const {
    Array excess = squares_;
    for (const Margin& margin : margins_) excess -= margin.symmetric.square();
    return precisions_ * excess / static_cast<double>(margins_.size());
  }

  void update_scale(Margin& margin, const Array& shared, Step step) const {
    constexpr double longest_gaussian_step = 20;
    constexpr double longest_own_step = 1.5;
    const Index n = weights_.size();
    const Array shares = margin.shares();
    const double information = 2 * fit_.tails.scale_efficiency();
    Array scores = shared + scale_scores(margin);
    // As in REML, a square counts the part of it that the location has fitted away.
    scores += shares * precisions_ * leverages_of(margin);
    // Below the data's resolution, an exact cell pushes the scale back up.
    scores +=
        shares.floor() * ((2 * (margin.least_log_scale - margin.fit.log_scale.values.array())).max(0).min(1).exp() - 1);
    // Where the scale is far too small, the likelihood is steeper than expected, and a full step would overshoot.
    const double excess = std::max(1.0, 1 + total_of(scores) / total_of(shares));
    const Array steps = (scores / information / excess).min(longest_gaussian_step);
    step.range = {margin.least_log_scale, Placement::most_log_scale};
    if (family_ == Family::gaussian) {
      // It has no tails to fit, so heavier ones show as noise in the steps, which the scale must not follow.
      const double trusted = std::min(information, total_of(shares) / total_of(steps.square()));
      regression_.update(margin.fit.log_scale, {trusted * steps, Vector::Constant(n, trusted), weighing_shares(margin)},
                         step);
    } else {
      // One far row's full step would carry a sparse end away, so it keeps its score, in a shorter step.
      regression_.update(margin.fit.log_scale,
                         {information * steps, Vector::Constant(n, information), weighing_shares(margin),
                          (steps / longest_own_step).max(1)},
                         step);
    }
    refresh(margin);
  }

  void update_skew(Margin& margin, Step step) const {
    constexpr double gaussian_information = 0.2;  // About the amount, in one row.
    constexpr double most_deviations = 2;
    constexpr double least_rate = 0.2;    // The likelihood is flat where the skew nears its limit, so
    constexpr double longest_step = 0.7;  // full steps there would swing ever wider.
    const Array shares = margin.shares();
    const Array by_amount = margin.with_ranges(scores_of(margin, &Skew::Scores::by_amount), &CellScores::by_skew);
    const Array rates = (Skew::most - margin.amounts.square() / Skew::most).max(least_rate);
    const double usual = std::max(total_of(by_amount.square()) / total_of(shares), gaussian_information);
    // A row on the short side has a huge score, but a small change would satisfy it, so it is little evidence of a
    // bend.
    const Array damping = ((by_amount / most_deviations).square() / usual).max(1);
    step.longest = longest_step;
    step.range = {-Placement::most_skew, Placement::most_skew};
    regression_.update(margin.fit.skew, {by_amount * rates, usual * rates.square(), weighing_shares(margin), damping},
                       step);
    refresh(margin);
  }

  /// Where many cells are censored, a lower location and a wider scale fit about as well, and steps of each alone would
  /// crawl along that ridge. So both levels also move together, by the rows' own scores for the information.
  void update_levels(Margin& margin) {
    constexpr int most_tries = 8;
    constexpr double settled = 0.01;  // A gain in the log likelihood, of which only the ranges' share is the ridge's.
    const double share = weights_(margin.ranges).sum() / weights_.sum();
    const auto move = [&](const Vector& step) {
      regression_.shift(margin.fit.location, step[0]);
      regression_.shift(margin.fit.log_scale, step[1]);
      refresh(margin);
      weigh_rows();
    };
    double reach = 1;  // Of a step, in scales and in their logs.
    for (int attempt = 0; attempt < most_tries; ++attempt) {
      Matrix scores(weights_.size(), 2);
      scores.col(0) = location_scores(margin) * weights_.sqrt();
      scores.col(1) = scale_scores(margin) * weights_.sqrt();
      const Vector gradient = cross_product(scores, Vector(weights_.sqrt()));
      Vector step = solve_symmetric(cross_product(scores, scores), gradient);
      if (!(share * gradient.dot(step) / 2 > settled)) return;
      step *= std::min(reach / std::max(std::abs(step[0]) / margin.scales.mean(), std::abs(step[1])), 1.0);
      const double before = log_likelihood();
      move(step);
      if (log_likelihood() > before && margin.fit.log_scale.values.mean() > margin.least_log_scale) continue;
      move(-step);
      reach /= 4;
    }
  }

  /// It is shrunk towards none by a row for each dimension, so that it is always regular.
  void update_correlation() {
    constexpr double least_scatter = 1e-9;
    const Matrix weighted = (precisions_ * weights_).sqrt().matrix().asDiagonal() * symmetric().transpose();
    Matrix scatter = cross_product(weighted, weighted);
    scatter.diagonal().array() +=
        scatter.diagonal().array() * static_cast<double>(margins_.size()) / weights_.sum() + least_scatter;
    fit_.correlation = as_correlation(scatter);
    weigh_rows();
  }

  /// Heavier tails go with a smaller scale, so the scales move by what the change of tails asks for.
  void update_tails() {
    Margin& first = margins_[0];
    if (!first.ranges.empty()) {
      first.x = fit_.completed(first.cells, 0);
      for (const Index row : first.ranges) squares_[row] = std::pow(first.fit.at(row).residual(first.x[row]), 2);
    }
    const Vector weights = weights_ * first.shares().sign() / design_effect();
    const double before = likely_variance(fit_.tails, squares_, weights);
    fit_.tails = likely_tails(squares_, weights, count(margins_));
    const double shift = std::log(likely_variance(fit_.tails, squares_, weights) / before) / 2;
    for (Margin& margin : margins_) {
      regression_.shift(margin.fit.log_scale, shift);
      refresh(margin);
    }
    weigh_rows();
  }

  [[nodiscard]] double log_likelihood() const {
    const double of_unit = -static_cast<double>(margins_.size()) * log_root_two_pi;
    Array logs = fit_.tails.log_densities(squares_) + Whitener(fit_.correlation).log_normaliser - of_unit;
    for (const Margin& margin : margins_) logs += (margin.slopes / margin.scales).log();
    return total_of(margins_[0].with_ranges(logs, &CellScores::log_likelihood));
  }

  const Regression& regression_;
  Array weights_;
  Family family_;
  Thoroughness thoroughness_;
  DistributionalFit fit_;
  std::vector<Margin> margins_;
  Array squares_;
  Array precisions_;
};

}  // namespace

double DistributionalFit::complexity() const {
  double sum = 0;
  for (const ValueFit& own : values) sum += own.location.complexity + own.log_scale.complexity + own.skew.complexity;
  return sum;
}

Vector DistributionalFit::completed(const std::vector<Interval>& cells, std::uint64_t seed) const {
  constexpr Index run = 12;  // Rows that are near enough in time to be alike.
  const CellLikelihood likelihood(tails);
  Vector x = Vector::NullaryExpr(count(cells), [&](Index i) { return cells[i].low; });
  const Indices open = indices_where(x.size(), [&](Index i) { return cells[i].low < cells[i].high; });
  const auto range_at = [&](Index k) { return std::pair(cells[open[k]].low, cells[open[k]].high); };
  Rng rng(seed, "draws within ranges");
  for (const Indices& alike : rows_by(count(open), range_at)) {
    for (Index first = 0; first < count(alike); first += run) {
      const Indices strata = rng.permutation(std::min(run, count(alike) - first));
      for (Index k = 0; k < count(strata); ++k) {
        const Index row = open[alike[first + k]];
        const double level = (static_cast<double>(strata[k]) + rng.uniform()) / static_cast<double>(strata.size());
        x[row] = likelihood.quantile(values[0].at(row), cells[row], level);
      }
    }
  }
  return x;
}

DistributionalFit fit_distributional(const Regression& regression, const std::vector<ValueCells>& values, Family family,
                                     Thoroughness thoroughness) {
  return DistributionalFitter(regression, values, family, thoroughness).run();
}

}  // namespace driftmix
