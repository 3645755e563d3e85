#include "driftmix/process.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {

double mean_log_density(const Process& process, const Snapshots& data) {
  double sum = 0;
  for (Index i = 0; i < data.size(); ++i) {
    if (data.length(i) > 0) sum += process.at(data.times[i])->logpdf(data.x(i)).dot(data.w(i));
  }
  return data.rows.size() > 0 ? sum / data.rows.w.sum() : 0;
}

InterpolatedMixtures::InterpolatedMixtures(Vector times, std::vector<std::vector<GaussianGroup>> mixtures)
    : times_(std::move(times)),
      mixtures_(std::move(mixtures)),
      constant_(mixtures_.size() == 1 ? make_mixture(mixtures_[0]) : nullptr) {}

DistributionPtr InterpolatedMixtures::at(double t) const {
  if (constant_) return constant_;
  const Bracket between = bracket(times_, t);
  std::vector<GaussianGroup> groups;
  for (const auto& [knot, share] : {std::pair{between.left, 1 - between.share}, {between.right, between.share}}) {
    if (share <= 0) continue;
    for (const GaussianGroup& group : mixtures_[knot])
      groups.push_back({share * group.weights, group.means, group.covariance});
  }
  return make_mixture(std::move(groups));
}

Json InterpolatedMixtures::save() const {
  Json mixtures = Json::array();
  for (const auto& mixture : mixtures_) {
    Json& groups = mixtures.emplace_back(Json::array());
    for (const GaussianGroup& group : mixture) {
      groups.push_back({{"weights", save_vector(group.weights)},
                        {"means", save_matrix(group.means)},
                        {"covariance", save_matrix(group.covariance)}});
    }
  }
  return {{"times", save_vector(times_)}, {"mixtures", mixtures}};
}

ProcessPtr InterpolatedMixtures::load(const Json& saved, Index dim) {
  Vector times = load_times(saved, "times");
  std::vector<std::vector<GaussianGroup>> mixtures;
  for (const Json& groups : saved.at("mixtures")) {
    auto& mixture = mixtures.emplace_back();
    for (const Json& group : groups) {
      const Vector weights = load_vector(group, "weights");
      mixture.push_back(
          {weights, load_matrix(group, "means", weights.size(), dim), load_covariance(group, "covariance", dim)});
    }
    expect(!mixture.empty(), "a mixture is empty");
    expect_simplex(GaussianMixture(mixture).weights());
  }
  expect(count(mixtures) == times.size(), "'mixtures' and 'times' differ in length");
  return std::make_shared<InterpolatedMixtures>(std::move(times), std::move(mixtures));
}

}  // namespace driftmix
