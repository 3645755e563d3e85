#include "core/additive/distributional.hpp"

#include "core/math/statistics.hpp"
#include "driftmix/distribution.hpp"

namespace driftmix {
namespace {

// What is expected of each role's terms, in the order of the roles.
std::vector<Expectation> expected_of_location(double variation) {
  return {{.level = 1000 * variation},
          {.variation = variation},
          {.variation = 0.3, .chance_flat = 0.3},
          {.variation = 0.3, .chance_flat = 0.05},
          {.variation = 0.1, .chance_flat = 0.6},
          {.variation = 0.1, .chance_flat = 0.6},
          {.variation = 0.1, .chance_flat = 0.8}};
}
const std::vector<Expectation> expected_of_log_scale{{.level = 30},
                                                     {.variation = 0.3, .chance_flat = 0.5, .most_rank = 28},
                                                     {.variation = 0.12, .chance_flat = 0.6},
                                                     {.variation = 0.12, .chance_flat = 0.4},
                                                     {.variation = 0.05, .chance_flat = 0.95},
                                                     {.variation = 0.08, .chance_flat = 0.85}};
const std::vector<Expectation> expected_of_skew{{.level = 0.4},
                                                {.variation = 0.3, .chance_flat = 0.6, .most_rank = 8},
                                                {.variation = 0.15, .chance_flat = 0.8, .most_rank = 4}};

/// The middle of a range, or a point just inside one that is open.
double stand_in(Interval cell) {
  constexpr double inside = 0.5;
  if (!cell.is_bounded()) return 0;
  if (!std::isfinite(cell.low)) return cell.high - inside;
  return std::isfinite(cell.high) ? (cell.low + cell.high) / 2 : cell.low + inside;
}

class DistributionalFitter {
  using Search = Regression::Search;

 public:
  DistributionalFitter(const Regression& regression, const std::vector<Interval>& cells, double least_variance,
                       Thoroughness thoroughness)
      : regression_(regression),
        cells_(cells),
        least_log_scale_(std::log(least_variance) / 2),
        thoroughness_(thoroughness) {
    constexpr double first_heaviness = 0.2;
    fit_.tails = {first_heaviness, 1};
    start();
  }

  DistributionalFit run() {
    constexpr int most_cycles = 25;
    constexpr double settled = 0.05;  // A change in the log likelihood.
    const std::vector<Search> plan =
        thoroughness_ == Thoroughness::rough
            ? std::vector{Search::coarse, Search::coarse, Search::plausible}
            : std::vector{Search::coarse, Search::coarse, Search::all, Search::plausible, Search::plausible};
    for (int cycle = 0; cycle < (thoroughness_ == Thoroughness::rough ? most_cycles / 3 : most_cycles); ++cycle) {
      const Search search = cycle < count(plan) ? plan[cycle] : Search::none;
      const double before = fit_.log_likelihood;
      update_location(search);
      update_scale(search);
      update_tails();
      if (cycle > 0) update_skew(search);
      if (search == Search::none && std::abs(fit_.log_likelihood - before) < settled) break;
    }
    for (AdditivePredictor* predictor : {&fit_.location, &fit_.log_scale, &fit_.skew}) {
      if (thoroughness_ == Thoroughness::full) regression_.add_errors(*predictor);
    }
    return fit_;
  }

 private:
  [[nodiscard]] Index size() const { return count(cells_); }
  [[nodiscard]] double mean_of(const Vector& values) const {
    return values.dot(regression_.weights()) / regression_.weights().sum();
  }

  /// Least squares with residuals that are clipped ever more tightly, so that no far row can move it.
  void start() {
    constexpr double clip = 3;
    const Vector x = Vector::NullaryExpr(size(), [&](Index i) { return stand_in(cells_[i]); });
    const Vector shares = Vector::NullaryExpr(size(), [&](Index i) { return cells_[i].is_bounded() ? 1 : 0; });
    const Indices seen = indices_where(size(), [&](Index i) { return shares[i] > 0; });
    const auto spread_of = [&](const Vector& residuals) {
      return std::max(sample_quantile(residuals(seen).cwiseAbs(), 0.9) / 1.645, std::exp(least_log_scale_));
    };
    double spread = spread_of(x);
    std::vector<Expectation> of_scale = expected_of_log_scale;
    if (thoroughness_ == Thoroughness::rough) of_scale.resize(PenalisedTerm::site);
    fit_.location = regression_.constant(0, expected_of_location(std::max(spread, 1.0)));
    for (int round = 0; round < 2; ++round) {
      const Vector residuals = (x - fit_.location.values).cwiseMin(clip * spread).cwiseMax(-clip * spread);
      const double information = 1 / (spread * spread);
      regression_.update(fit_.location,
                         {information * residuals.cwiseProduct(shares), Vector::Constant(size(), information), shares},
                         Search::coarse);
      spread = spread_of(x - fit_.location.values);
    }
    fit_.log_scale = regression_.constant(std::log(spread), of_scale);
    fit_.skew = regression_.constant(0, expected_of_skew);
    unseen_ = Vector::Zero(size());
    score();
  }

  void score() {
    const CellLikelihood likelihood(fit_.tails);
    scores_.resize(cells_.size());
    for (Index i = 0; i < size(); ++i) scores_[i] = likelihood(fit_.at(i), cells_[i]);
    fit_.log_likelihood = column(&CellScores::log_likelihood).dot(regression_.weights());
  }

  [[nodiscard]] Vector column(double CellScores::*field) const {
    return Vector::NullaryExpr(size(), [&](Index i) { return scores_[i].*field; });
  }

  /// The information is the scores' own mean square, which allows for a wrong shape, but at least `least`.
  [[nodiscard]] RowScores with_information(const Vector& scores, double least) const {
    const Vector shares = column(&CellScores::share);
    return {scores, Vector::Constant(size(), std::max(mean_of(scores.cwiseAbs2()) / mean_of(shares), least)), shares};
  }

  void update_location(Search search) {
    const double h = fit_.tails.heaviness;
    RowScores seen = with_information(column(&CellScores::by_location), 0.9 * (1 + h) / (1 + 3 * h));
    const Vector scales = Vector::NullaryExpr(size(), [&](Index i) { return fit_.at(i).scale; });
    seen.scores.array() /= scales.array();
    seen.information.array() /= scales.array().square();
    if (search == Search::coarse || search == Search::all) {
      regression_.update_effects(fit_.location, seen);
      fit_.log_scale.effects = fit_.location.effects.of_degree(2);
      fit_.skew.effects = fit_.location.effects.of_degree(3);
    }
    regression_.update(fit_.location, seen, search);
    if (search == Search::all || (search == Search::coarse && unseen_.isZero(0))) find_unseen(scales);
    score();
  }

  /// As in REML, a square counts the part of it that the location has fitted away.
  void find_unseen(const Vector& scales) {
    constexpr double most = 0.9;
    regression_.add_errors(fit_.location);
    for (Index i = 0; i < size(); ++i) {
      const double variance = fit_.location.function.at(regression_.basis(), regression_.rows(), i).variance;
      unseen_[i] = std::min(variance / (scales[i] * scales[i]), most) * scores_[i].share;
    }
  }

  void update_scale(Search search) {
    constexpr double longest_step = 1.5;
    constexpr double largest_score = 12;
    Vector scores = (column(&CellScores::by_log_scale) + unseen_).cwiseMin(largest_score);
    // Below the data's resolution, a row pushes the scale back up.
    const Eigen::ArrayXd shortfalls = least_log_scale_ - fit_.log_scale.values.array();
    scores.array() += (2 * shortfalls).min(1).exp() * column(&CellScores::share).array().floor();
    regression_.update(fit_.log_scale, with_information(scores, 1.5 * fit_.tails.scale_efficiency()), search,
                       longest_step);
    score();
  }

  void update_skew(Search search) {
    constexpr double gaussian_information = 0.2;
    constexpr double longest_step = 0.5;
    constexpr double largest_score = 4;  // A row on the short side has a huge one, which a small change would satisfy.
    RowScores seen = with_information(column(&CellScores::by_skew).cwiseMin(largest_score).cwiseMax(-largest_score),
                                      gaussian_information);
    for (Index i = 0; i < size(); ++i) {
      const double rate = Skew::most - std::pow(fit_.at(i).skew.amount, 2) / Skew::most;
      seen.scores[i] *= rate;
      seen.information[i] *= rate * rate;
    }
    regression_.update(fit_.skew, seen, search, longest_step);
    score();
  }

  /// Heavier tails go with a smaller scale, so the scale moves by what the change of tails asks for.
  void update_tails() {
    const Vector x = fit_.completed(cells_, 0);
    const Vector squares = Vector::NullaryExpr(size(), [&](Index i) { return std::pow(fit_.at(i).residual(x[i]), 2); });
    const Vector weights =
        regression_.weights().cwiseProduct(column(&CellScores::share).cwiseSign()) / fit_.log_scale.design_effect;
    const double before = likely_variance(fit_.tails, squares, weights);
    fit_.tails = likely_tails(squares, weights, 1);
    const double shift = std::log(likely_variance(fit_.tails, squares, weights) / before) / 2;
    fit_.log_scale.function.coefficients(0, 0) += shift;
    fit_.log_scale.values.array() += shift;
    score();
  }

  const Regression& regression_;
  const std::vector<Interval>& cells_;
  double least_log_scale_;
  Thoroughness thoroughness_;
  DistributionalFit fit_;
  std::vector<CellScores> scores_;
  Vector unseen_;
};

}  // namespace

Vector DistributionalFit::completed(const std::vector<Interval>& cells, std::uint64_t seed) const {
  constexpr Index run = 12;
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
        x[row] = likelihood.quantile(at(row), cells[row], level);
      }
    }
  }
  return x;
}

DistributionalFit fit_distributional(const Regression& regression, const std::vector<Interval>& cells,
                                     double least_variance, Thoroughness thoroughness) {
  return DistributionalFitter(regression, cells, least_variance, thoroughness).run();
}

}  // namespace driftmix
