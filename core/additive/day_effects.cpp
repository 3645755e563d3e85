#include "core/additive/day_effects.hpp"

#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// What such errors would add to the covariance of the bins' means, at a share of one.
Matrix day_covariance(const TimeBins& bins, const RowWeighing& weighing, DayEffects days) {
  if (days.memory == 0) return bins.day_overlaps.cwiseQuotient(weighing.of_one_row).asDiagonal();
  // Waves are as smooth in size as the scale. With each bin's own error, least squares would give some bins a negative
  // weight, and leave the level outside the rows.
  const Vector precisions =
      weighing.information.diagonal().head(bins.size()).cwiseProduct(weighing.deviations.cwiseAbs2());
  const Vector deviations = weighing.deviations / std::sqrt(precisions.mean());
  // A relative weight says how many such steps of the waves were seen, as in a weighted likelihood.
  Vector variances = bins.relative_weights.cwiseInverse();
  for (Index a = 1; a < bins.size(); ++a)
    variances[a] =
        std::lerp(variances[a], variances[a - 1], std::exp(-2 * (bins.times[a] - bins.times[a - 1]) / days.memory));
  return Matrix::NullaryExpr(bins.size(), bins.size(), [&](Index a, Index b) {
    constexpr double longest_overlap = 0.999;  // Bins may be as good as at one time.
    const double correlation =
        a == b ? 1 : longest_overlap * std::exp(-std::abs(bins.times[a] - bins.times[b]) / days.memory);
    return days.gain * deviations[a] * deviations[b] * correlation * variances[std::min(a, b)];
  });
}

struct DayCandidates {
  std::vector<DayEffects> effects{{}};  ///< By ascending doubt about the curve, from none.
  double chance_none;
};

/// A day's effect is hard to tell from a rough curve, so without evidence there is none. The shares are about even in
/// their log odds.
DayCandidates candidates_for_days() {
  DayCandidates found{.chance_none = 0.7};
  for (const double share : {0.01, 0.03, 0.08, 0.18, 0.35, 0.55, 0.8}) found.effects.push_back({share});
  return found;
}

DayCandidates candidates_for_series(Index bins) {
  constexpr double longest = 0.2;  // Anything slower is the curve.
  DayCandidates found{.chance_none = 0.2};
  for (int doublings = 0; std::ldexp(0.7, doublings) <= std::max(longest * static_cast<double>(bins), 1.0);
       ++doublings) {
    const double memory = std::ldexp(0.7, doublings) / static_cast<double>(bins);
    for (const double share : {0.3, 0.6, 0.85, 0.97}) found.effects.push_back({share, memory});
    for (const double share : {0.5, 0.8}) found.effects.push_back({share, memory, 3});
  }
  std::ranges::sort(found.effects, {}, [](DayEffects own) { return own.share * own.gain * own.memory; });
  return found;
}

}  // namespace

DayEffects DayEffects::before_any_fit(const EstimatingEquations& equations) {
  const double rows_per_bin = equations.bins().weights.mean();
  return equations.is_series() ? DayEffects{0.85, 0.05, rows_per_bin} : DayEffects();
}

Evidence beside_days(Evidence all, const TimeBins& bins, const RowWeighing& weighing, DayEffects days) {
  if (days.share == 0) return all;
  const Index size = bins.size();
  const auto through_bins = [&](const Matrix& precision) -> Evidence {
    const Matrix factor = cholesky(precision);
    const Matrix shared = solve_lower(factor, all.information.topRows(size));
    return {cross_product(shared, shared), cross_product(shared, solve_lower(factor, all.score.head(size)))};
  };
  // The share of a series is of the bins' means alone, so what rows say within their bins stays as it is.
  const bool spares_bins = days.memory > 0 && all.score.size() > size;
  const Evidence sharpened = spares_bins ? through_bins(all.information.topLeftCorner(size, size)) : all;
  all.information += days.share / (1 - days.share) * sharpened.information;
  all.score += days.share / (1 - days.share) * sharpened.score;
  const Evidence taken = through_bins(all.information.topLeftCorner(size, size) +
                                      Whitener(days.share * day_covariance(bins, weighing, days)).precision());
  return {all.information - taken.information, all.score - taken.score};
}

DayEffects likely_day_effects(const Evidence& of_bins, const EstimatingEquations& equations,
                              const RowWeighing& weighing, double caution,
                              const std::function<double(const Evidence&)>& log_marginal) {
  constexpr double rounding = 1e-10;
  const TimeBins& bins = equations.bins();
  Matrix information = of_bins.information;
  information.diagonal() += rounding * weighing.information.diagonal().head(bins.size());
  const Matrix covariance = Whitener(information).precision();
  const Vector means = product(covariance, of_bins.score);
  const auto [effects, chance_none] =
      equations.is_series() ? candidates_for_series(bins.size()) : candidates_for_days();
  Vector logs = Vector::Constant(count(effects), std::log((1 - chance_none) / static_cast<double>(effects.size() - 1)));
  logs[0] = std::log(chance_none);
  for (Index k = 0; k < logs.size(); ++k) {
    const double share = effects[k].share;
    const Whitener whitener(caution * ((1 - share) * covariance + share * day_covariance(bins, weighing, effects[k])));
    const Matrix design = product(whitener.root, bins.design);
    const Matrix white = product(whitener.root, means);
    logs[k] += log_marginal({cross_product(design, design), cross_product(design, white),
                             whitener.log_normaliser - white.squaredNorm() / 2});
  }
  // One choice leaves out the doubt about it. That is large for waves, so they are taken on the cautious side.
  const double level = equations.is_series() ? 0.65 : 0.5;
  return effects[(running_sum(softmax(logs)).array() < level).count()];
}

}  // namespace driftmix
