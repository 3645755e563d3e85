#include "methods/auto/stacking.hpp"

#include <algorithm>

#include "core/data/dependence.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// How many rows say as much as one independent row, if `deviations` are dependent within these clusters.
double clustering(const Vector& deviations, const std::vector<Indices>& clusters) {
  double squares = 0;
  for (const Indices& rows : clusters) squares += std::pow(deviations(rows).sum(), 2);
  return squares / std::max(deviations.squaredNorm(), 1e-300);
}

}  // namespace

// EM on the weights alone, whose objective is concave.
Vector stacking_weights(const Matrix& log_densities, const Vector& row_weights, double prior_rows) {
  constexpr int rounds = 300;
  const Matrix finite = log_densities.cwiseMax(-1e300);
  const Matrix densities = (finite.colwise() - finite.rowwise().maxCoeff()).cwiseMax(-200).array().exp();
  Vector weights = Vector::Constant(densities.cols(), 1 / static_cast<double>(densities.cols()));
  for (int round = 0; round < rounds; ++round) {
    const Vector claims = densities.transpose() * row_weights.cwiseQuotient(densities * weights);
    weights = weights.cwiseProduct(claims).array() + prior_rows;
    weights /= weights.sum();
  }
  return weights;
}

Vector earned_weights(const Matrix& log_densities, const Vector& row_weights, double dependence) {
  const Vector w = row_weights / row_weights.mean();
  // The weighted sum of some differences, in its standard errors.
  const auto evidence = [&](const Vector& differences) {
    const Vector clipped = differences.cwiseMin(largest_say).cwiseMax(-largest_say);
    const Vector scatter = (clipped.array() - clipped.dot(w) / w.sum()) * w.array();
    return clipped.dot(w) / (scatter.norm() * std::sqrt(dependence) + 1e-9);
  };
  const auto stacked = [&](const Indices& members) -> Vector {
    const Matrix own = log_densities(Eigen::indexing::all, members);
    return log_sum_of_rows(own.rowwise() + stacking_weights(own, w, dependence).array().log().matrix().transpose());
  };
  const Vector totals = log_densities.transpose() * w;
  Indices kept = all_indices(totals.size());
  std::ranges::stable_sort(kept, {}, [&](Index k) { return totals[k]; });
  for (const Index k : Indices(kept.begin(), kept.end() - 1)) {
    constexpr double clearly_worse = 3;
    if (evidence(log_densities.col(kept.back()) - log_densities.col(k)) < clearly_worse) continue;
    Indices others = kept;
    std::erase(others, k);
    if (evidence(stacked(kept) - stacked(others)) < 1) kept = others;
  }
  Vector weights = Vector::Zero(totals.size());
  weights(kept) = stacking_weights(log_densities(Eigen::indexing::all, kept), w, dependence);
  return weights;
}

Vector evident_weights(const Matrix& log_densities, const Series& rows, double dependence, bool has_day_effects) {
  constexpr double even_odds = 3;  // The gain in log density at which the evidence outweighs the search for it.
  constexpr double least_weight = 0.04;
  constexpr double tail_guard = 0.01;  // The least weight of the first member, whose tails are heavy.
  const Vector stacked = earned_weights(log_densities, rows.w, dependence);
  const Vector logs = log_sum_of_rows(log_densities.rowwise() + stacked.array().log().matrix().transpose());
  const Vector gains = (logs - log_densities.col(0)).cwiseMin(largest_say).cwiseMax(-largest_say);
  const Vector w = rows.w / rows.w.mean();
  const Vector deviations = (gains.array() - gains.dot(w) / w.sum()) * w.array();
  double overlap = std::max(1.0, clustering(deviations, rows_by_subject(rows)));
  if (has_day_effects) overlap = std::max(overlap, clustering(deviations, rows_by_time(rows.t)));
  const double trust = 1 / (1 + std::exp(std::min(even_odds - gains.dot(w) / overlap, 100.0)));

  Vector weights = (trust * stacked.array() < least_weight).select(0, trust * stacked);
  weights[0] = std::max(1 - trust + trust * stacked[0], tail_guard);
  return weights / weights.sum();
}

}  // namespace driftmix
