// Mixtures whose means leave the diagonal, and whose components are correlated.
#include <numbers>

#include "core/math/statistics.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {
namespace {

/// The same numbers for every replicate, and different ones for each `use`.
Vector direction(Index use, Index dim) {
  Rng rng(0, "directions of scenarios", use);
  const Vector draws = Vector::NullaryExpr(dim, [&] { return rng.normal(); });
  return draws.normalized();
}

/// Coordinates correlate by `rho` to the power of their distance.
GaussianGroup correlated(double weight, const Vector& mean, double variance, double rho) {
  const auto entry = [&](Index i, Index j) { return variance * std::pow(rho, static_cast<double>(std::abs(i - j))); };
  return gaussian(weight, mean, Matrix::NullaryExpr(mean.size(), mean.size(), entry));
}

double rho_of(Index component) { return std::array{0.7, -0.6, 0.3}.at(component); }

DistributionPtr still_components(double t, Index dim) {
  const Vector w = softmax(Eigen::Vector3d(1 - 2 * t, std::sin(std::numbers::pi * t), 2 * t - 1));
  std::vector<GaussianGroup> groups;
  groups.reserve(3);
  for (Index s = 0; s < 3; ++s)
    groups.push_back(correlated(w[s], static_cast<double>(2 + s) * direction(s, dim), 1, rho_of(s)));
  return make_mixture(groups);
}

/// Each path adds a wave for every dimension, so that it stays in no smaller space.
DistributionPtr wandering_components(double t, Index dim) {
  std::vector<GaussianGroup> groups;
  for (Index s = 0; s < 3; ++s) {
    Vector mean = static_cast<double>(2 + 2 * s) * direction(s, dim);
    for (Index k = 1; k <= dim; ++k) {
      const auto waves = static_cast<double>(k);
      mean += 3 / (waves * waves) * std::cos(waves * std::numbers::pi * t) * direction(3 * k + s, dim);
    }
    groups.push_back(correlated(1.0 / 3, mean, 0.6 + 0.4 * t, rho_of(s)));
  }
  return make_mixture(groups);
}

DistributionPtr branches(double t, Index dim) {
  const Vector stem = 3 * t * direction(0, dim);
  const Vector fork = 4 * t * t * direction(1, dim);
  const Vector twig = 12 * std::pow(std::max(t - 0.5, 0.0), 2) * direction(2, dim);
  return make_mixture({correlated(0.4, stem - fork, 0.5, rho_of(0)),
                       correlated(0.3, stem + fork - twig, 0.5, rho_of(2)),
                       correlated(0.3, stem + fork + twig, 0.5, rho_of(2))});
}

DistributionPtr one_cycle(double t, Index dim) {
  const double angle = 2 * std::numbers::pi * t;
  const Vector orbit = 2 * std::sin(angle) * direction(0, dim) + std::cos(angle) * direction(1, dim);
  const double share = 0.5 + 0.3 * std::cos(angle);
  return make_mixture({correlated(share, orbit, 0.7 + 0.3 * std::sin(angle), rho_of(0)),
                       correlated(1 - share, 4 * direction(2, dim) - orbit / 2, 1, rho_of(1))});
}

const ScenarioRegistration still{
    {"correlated", "The paper's own model with three fixed, correlated components.", still_components}};
const ScenarioRegistration wandering{
    {"wandering", "Three correlated components on paths of full rank.", wandering_components}};
const ScenarioRegistration branching{{.name = "branching",
                                      .summary = "One cluster that splits twice, seen at only five times.",
                                      .truth = branches,
                                      .times = 5}};
const ScenarioRegistration periodic{{"periodic", "Two correlated components that end where they began.", one_cycle}};

}  // namespace
}  // namespace driftmix
