#include <numbers>

#include "core/math/statistics.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

DistributionPtr changing_weights(double t, Index dim) {
  const Vector w = softmax(Eigen::Vector3d(2 - 4 * t, 1.5 * std::sin(2 * std::numbers::pi * t), 4 * t * t - 2));
  return make_mixture({isotropic(w[0], -4, 1, dim), isotropic(w[1], 0, 0.5, dim), isotropic(w[2], 5, 2, dim)});
}

const ScenarioRegistration registration{
    {"fixed", "Three fixed components whose weights change: the paper's own model.", changing_weights}};

}  // namespace
}  // namespace driftmix
