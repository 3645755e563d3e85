#include "core/regression/copula_fit.hpp"

#include "core/base/parallel.hpp"
#include "core/data/dependence.hpp"
#include "core/data/splitter.hpp"
#include "core/math/factors.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

constexpr Index copula_folds = 4;

/// How a scatter matrix is steadied.
struct Blend {
  Index rank;
  double own_share;

  [[nodiscard]] Matrix of(const FactorModels& models) const { return with(models.of_rank(rank), models); }
  [[nodiscard]] Matrix with(const Matrix& factors, const FactorModels& models) const {
    return as_correlation((1 - own_share) * factors + own_share * models.whole());
  }
};

/// Correlations at some times.
struct Knots {
  Vector times;
  std::vector<Matrix> correlations;

  /// With this share of them, and the rest from `constant`.
  [[nodiscard]] Knots towards(const Matrix& constant, double share) const {
    Knots own = *this;
    for (Matrix& correlation : own.correlations) correlation = share * correlation + (1 - share) * constant;
    return own;
  }
};

class CopulaFitter {
 public:
  CopulaFitter(const ScoreCells& cells, const Indices& chosen, const Series& rows, std::uint64_t seed)
      : dim_(cells.low.cols()),
        rows_(cells, chosen, rows.w),
        design_(rows.with_values({}).select(chosen)),
        rng_(seed, "copula"),
        fold_of_(Splitter(design_, copula_folds).folds(copula_folds, rng_)),
        blend_{std::min<Index>(dim_ / 2, 4), 0.5},
        mean_(Vector::Zero(dim_)),
        scatter_(Matrix::Identity(dim_, dim_)),
        correlation_(scatter_) {
    // Draws add noise, so the last rounds are averaged.
    constexpr Index averaged = 5;
    const Index rounds = rows_.is_exact() ? 4 : 24;
    for (Index round = 0; round < rounds; ++round) {
      throw_if_cancelled();
      const Index late = rows_.has_ranges() ? std::max<Index>(round + averaged - rounds, 0) : 0;
      step(1 / static_cast<double>(1 + late));
      if (round == rounds / 8 || round == rounds / 2) {
        choose_tails();
        choose_blend();
      }
    }
  }

  [[nodiscard]] Index rank() const { return blend_.rank; }
  [[nodiscard]] const std::shared_ptr<const StudentFamily>& tails() const { return rows_.tails(); }
  [[nodiscard]] Ellipse ellipse() const { return ellipse_of(correlation_); }

  /// One knot, unless held-out rows clearly gain by more.
  [[nodiscard]] Knots over_time() const {
    constexpr Index most_stretches = 9;
    constexpr double least_gain = 4;  // In the log likelihood of independent rows.
    Series scores = design_;
    scores.x = rows_.scores().transpose();
    const Snapshots stretches = group_by_count(scores, most_stretches);
    const Cells cells = cells_of(stretches.bounds);
    const std::vector<double> shares{0, 0.35, 0.7, 1};
    Knots best{Vector::Zero(1), {correlation_}};
    double best_gain = least_gain * design_effect(scores);
    for (const Index knots : {2, 3, 5}) {
      if (knots > stretches.size()) break;
      const Vector logs = summed_over_folds([&](Index fold) {
        const Knots local = knots_of(cells, fold, stretches.times, knots);
        const Matrix constant = blend_.of(FactorModels(outside(cells, fold, Vector::Ones(stretches.size())).scatter()));
        Vector own = Vector::Zero(count(shares));
        for (Index k = 0; k < own.size(); ++k) {
          const Knots tried = local.towards(constant, shares[k]);
          for (Index i = 0; i < stretches.size(); ++i) {
            const Matrix correlation = interpolated(tried.times, tried.correlations, stretches.times[i]);
            own[k] += rows_.log_likelihood(ellipse_of(correlation), cells[fold][i].rows);
          }
        }
        return own;
      });
      Index k = 0;
      const double gain = logs.maxCoeff(&k) - logs[0];
      if (gain <= best_gain) break;
      best = knots_of(cells, -1, stretches.times, knots).towards(correlation_, shares[k]);
      best_gain = gain;
    }
    return best;
  }

 private:
  /// The rows of one fold in one stretch of time.
  struct Cell {
    Indices rows;
    Moments moments;
  };
  using Cells = std::vector<std::vector<Cell>>;  ///< By fold, and then by stretch.

  [[nodiscard]] Ellipse ellipse_of(const Matrix& correlation) const {
    const Vector deviations = scatter_.diagonal().cwiseSqrt();
    return {mean_, deviations.asDiagonal() * correlation * deviations.asDiagonal()};
  }

  void step(double gain) {
    const Ellipse now = ellipse();
    if (rows_.has_ranges()) rows_.draw(now, rng_);
    const Moments moments = rows_.moments(now, all_indices(rows_.size()));
    mean_ += gain * moments.sum / (moments.weight + 1);
    scatter_ += gain * (moments.scatter() - scatter_);
    correlation_ = blend_.of(FactorModels(scatter_));
  }

  /// It goes from Gaussian tails towards heavier ones, for as long as they are likelier.
  void choose_tails() {
    const Ellipse unit(mean_, correlation_);
    std::shared_ptr<const StudentFamily> best;
    double highest = -HUGE_VAL;
    for (const double heaviness : {0.0, 0.01, 0.02, 0.033, 0.05, 0.08, 0.12, 0.17, 0.25, 0.33}) {
      rows_.set_tails(std::make_shared<StudentFamily>(heaviness));
      const double found = rows_.log_likelihood(unit, all_indices(rows_.size())) + rows_.log_slopes();
      if (best && !(found > highest)) break;
      std::tie(best, highest) = std::pair(rows_.tails(), found);
    }
    rows_.set_tails(best);
  }

  void choose_blend() {
    constexpr int patience = 4;
    const std::vector<double> shares{0, 0.15, 0.35, 0.5, 0.75, 0.97, 1};
    const Cells cells = cells_of({0, rows_.size()});
    std::vector<FactorModels> models;
    for (Index fold = 0; fold < copula_folds; ++fold)
      models.emplace_back(outside(cells, fold, Vector::Ones(1)).scatter());
    double highest = -HUGE_VAL;
    for (Index rank = 0, misses = 0; 2 * rank <= dim_ && misses < patience; rank += 1 + rank / 3) {
      const Vector logs = summed_over_folds([&](Index fold) -> Vector {
        const Matrix factors = models[fold].of_rank(rank);
        return to_vector(shares).unaryExpr([&](double share) {
          return rows_.log_likelihood(ellipse_of(Blend{rank, share}.with(factors, models[fold])), cells[fold][0].rows);
        });
      });
      Index k = 0;
      misses = logs.maxCoeff(&k) > highest ? 0 : misses + 1;
      if (misses == 0) std::tie(blend_, highest) = std::pair(Blend{rank, shares[k]}, logs[k]);
    }
  }

  [[nodiscard]] Cells cells_of(const Indices& bounds) const {
    const Ellipse now = ellipse();
    Cells cells(copula_folds);
    parallel_for(copula_folds, [&](Index fold) {
      for (Index i = 0; i + 1 < count(bounds); ++i) {
        Indices rows = rows_in_fold(fold_of_, fold);
        std::erase_if(rows, [&](Index row) { return row < bounds[i] || row >= bounds[i + 1]; });
        cells[fold].push_back({rows, rows_.moments(now, rows)});
      }
    });
    return cells;
  }

  /// Those of the other folds, with a weight for each stretch.
  [[nodiscard]] Moments outside(const Cells& cells, Index fold, const Vector& weights) const {
    Moments sum(dim_);
    for (Index other = 0; other < copula_folds; ++other) {
      for (Index i = 0; i < weights.size() && other != fold; ++i) sum.add(cells[other][i].moments, weights[i]);
    }
    return sum;
  }

  /// Each knot takes the stretches under a triangle, and lies at their mean time.
  [[nodiscard]] Knots knots_of(const Cells& cells, Index fold, const Vector& times, Index knots) const {
    const Eigen::ArrayXd places = Eigen::ArrayXd::LinSpaced(times.size(), 0, static_cast<double>(knots - 1));
    Knots found{Vector(knots), {}};
    for (Index k = 0; k < knots; ++k) {
      const Vector weights = (1 - (places - static_cast<double>(k)).abs()).max(0);
      found.times[k] = std::clamp(weights.dot(times) / weights.sum(), 0.0, 1.0);
      found.correlations.push_back(blend_.of(FactorModels(outside(cells, fold, weights).scatter())));
    }
    return found;
  }

  static Vector summed_over_folds(const std::function<Vector(Index fold)>& scores) {
    std::vector<Vector> parts(copula_folds);
    parallel_for(copula_folds, [&](Index fold) { parts[fold] = scores(fold); });
    for (Index fold = 1; fold < copula_folds; ++fold) parts[0] += parts[fold];
    return parts[0];
  }

  Index dim_;
  ScoredRows rows_;
  Series design_;
  Rng rng_;
  Indices fold_of_;
  Blend blend_;
  Vector mean_;
  Matrix scatter_;
  Matrix correlation_;  ///< That of the scatter, steadied.
};

}  // namespace

CopulaFit fit_copula(const ScoreCells& cells, const Series& rows, std::uint64_t seed) {
  constexpr Index enough_rows = 20000;  // Correlations are then within 0.01.
  constexpr double digits = 1e-7;
  constexpr int sweeps_over_ranges = 8;
  const Index stride = 1 + rows.size() / enough_rows;
  const CopulaFitter fitter(cells, indices_where(rows.size(), [&](Index row) { return row % stride == 0; }), rows,
                            seed);
  Knots knots = fitter.over_time();
  for (Matrix& correlation : knots.correlations)
    correlation = correlation.unaryExpr([](double entry) { return rounded_within(entry, 1.5 * digits); });

  ScoredRows all(cells, all_indices(rows.size()), rows.w);
  all.set_tails(fitter.tails());
  const Ellipse ellipse = fitter.ellipse();
  Rng rng(seed, "cells given their rows");
  for (int sweep = 0; sweep < (all.has_ranges() ? sweeps_over_ranges : 1); ++sweep) all.draw(ellipse, rng);
  return {std::make_shared<Copula>(fitter.tails(), knots.times, knots.correlations), fitter.rank(),
          all.scores().transpose()};
}

}  // namespace driftmix
