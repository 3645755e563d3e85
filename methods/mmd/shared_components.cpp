#include "methods/mmd/shared_components.hpp"

#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {

Json save_components(const Components& components) {
  Json list = Json::array();
  for (Index s = 0; s < components.size(); ++s) {
    list.push_back(
        {{"mean", save_vector(components.means.col(s))}, {"covariance", save_matrix(components.covariances[s])}});
  }
  return list;
}

Components load_components(const Json& saved, Index dim) {
  expect(saved.is_array() && !saved.empty() && count(saved) <= max_components,
         "the number of components is out of range");
  Components components{Matrix(dim, count(saved)), {}};
  for (Index s = 0; s < components.size(); ++s) {
    components.means.col(s) = load_vector(saved[s], "mean", dim);
    components.covariances.push_back(load_covariance(saved[s], "covariance", dim));
  }
  return components;
}

DistributionPtr SharedComponents::at(double t) const {
  return make_mixture(shared.weighted(interpolate(times, weights, t)));
}

double SharedComponents::score(const Snapshots& data) const {
  if (data.rows.size() == 0) return 0;
  Matrix odds(data.rows.size(), shared.size());
  for (Index s = 0; s < shared.size(); ++s) {
    const Whitener whitener(shared.covariances[s]);
    simd::mahalanobis(data.rows.x, &shared.means(0, s), whitener.root, whitener.diagonal, odds.col(s).data());
    odds.col(s) = whitener.log_normaliser - 0.5 * odds.col(s).array();
  }
  for (Index i = 0; i < data.size(); ++i) {
    const Vector log_weights = interpolate(times, weights, data.times[i]).array().log();
    odds.middleRows(data.bounds[i], data.length(i)).rowwise() += log_weights.transpose();
  }
  odds = odds.unaryExpr([](double term) { return simd::usable_log(term); });
  Vector log_density(odds.rows());
  return simd::normalise_rows(odds, data.rows.w.data(), log_density.data()) / data.rows.w.sum();
}

Json SharedComponents::save() const {
  return {{"components", save_components(shared)},
          {"times", save_vector(times)},
          {"weights", save_matrix(weights.transpose())}};
}

ProcessPtr SharedComponents::load(const Json& saved, Index dim) {
  Components components = load_components(saved.at("components"), dim);
  Vector times = load_times(saved, "times");
  Matrix weights = load_matrix(saved, "weights", times.size(), components.size()).transpose();
  for (Index i = 0; i < times.size(); ++i) expect_simplex(weights.col(i));
  return std::make_shared<SharedComponents>(std::move(components), std::move(times), std::move(weights));
}

}  // namespace driftmix
