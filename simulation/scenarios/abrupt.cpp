#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

DistributionPtr jumping(double t, Index dim) {
  if (t < 0.57) return make_mixture({isotropic(0.7, -2, 1, dim), isotropic(0.3, 2, 0.5, dim)});
  return make_mixture({isotropic(0.2, -0.5, 0.3, dim), isotropic(0.8, 5, 2.5, dim)});
}

const ScenarioRegistration registration{
    {"abrupt", "Two components whose weights, means and widths jump at t = 0.57.", jumping}};

}  // namespace
}  // namespace driftmix
