#include "methods/mmd/shared_components.hpp"

#include "core/math/statistics.hpp"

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
