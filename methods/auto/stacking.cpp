#include "methods/auto/stacking.hpp"

#include <algorithm>

#include "core/model/wrappers/average.hpp"

namespace driftmix {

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

}  // namespace driftmix
