// The setting of the paper's Proposition 2: the same subjects at every time, whose whole paths can be fitted jointly.
#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

/// Clusters of unit variance that stay three deviations apart.
struct Clusters {
  Index clusters;
  double correlation;
  double drift;

  [[nodiscard]] double mean(Index cluster, double t, Index dim) const {
    return (3 * static_cast<double>(cluster) + drift * t) / std::sqrt(static_cast<double>(dim));
  }

  [[nodiscard]] DistributionPtr at(double t, Index dim) const {
    std::vector<GaussianGroup> groups;
    groups.reserve(clusters);
    for (Index s = 0; s < clusters; ++s)
      groups.push_back(isotropic(1 / static_cast<double>(clusters), mean(s, t, dim), 1, dim));
    return make_mixture(groups);
  }

  [[nodiscard]] DistributionPtr whole(Index times, Index dim) const {
    const Matrix covariance = Matrix::NullaryExpr(times * dim, times * dim, [&](Index a, Index b) {
      return a % dim == b % dim ? std::pow(correlation, std::abs(a / dim - b / dim)) : 0;
    });
    const Matrix means = Matrix::NullaryExpr(
        clusters, times * dim, [&](Index s, Index a) { return mean(s, observed_time(a / dim, times), dim); });
    return make_mixture({{Vector::Constant(clusters, 1 / static_cast<double>(clusters)), means, covariance}});
  }
};

const ScenarioRegistration registration{
    {.name = "paths",
     .summary = "Subjects who stay in one of some clusters, and are seen at every time.",
     .options = {{"clusters", "Their number", OptionSpec::integer, "4", 1, 100},
                 {"correlation", "Of a subject's noise from one time to the next", OptionSpec::real, "0.8", 0, 0.999},
                 {"drift", "How many deviations all clusters move", OptionSpec::real, "0", 0, 1000}},
     .configure = [](Scenario& own, const Options& options) {
       const Clusters clusters{options.integer("clusters"), options.real("correlation"), options.real("drift")};
       own.truth = std::bind_front(&Clusters::at, clusters);
       own.paths = std::bind_front(&Clusters::whole, clusters);
     }}};

}  // namespace
}  // namespace driftmix
