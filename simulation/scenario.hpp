#pragma once

#include <functional>
#include <string>

#include "core/data/series.hpp"
#include "core/model/mixture.hpp"
#include "simulation/formulas.hpp"

namespace driftmix {

/// A known distribution over time, and a way to observe it.
struct Scenario {
  std::string name;
  std::string summary;
  std::function<DistributionPtr(double t, Index dim)> truth;
  /// Draws one snapshot, where its rows are not independent draws from the truth.
  std::function<Matrix(const Distribution& truth, Index n, Rng& rng)> observe{};
  Index min_dim = 1;
  std::string source{};
  Index times = observed_times;  ///< Evenly spaced, and all among the scored times.
  /// Draws all rows of a design with times and subjects of its own, for `n` subjects. It has one value.
  std::function<Series(Index n, Rng& rng)> design{};

  /// Every this-many-th scored time is observed.
  [[nodiscard]] Index stride() const { return (scored_times - 1) / (times - 1); }
};

/// A scenario registers itself by defining one of these in its own file.
struct ScenarioRegistration {
  explicit ScenarioRegistration(Scenario scenario, const char* source = __builtin_FILE());
};

[[nodiscard]] std::vector<std::string> scenario_names();
[[nodiscard]] const Scenario& find_scenario(const std::string& name);

/// Throws InputError unless the scenario can be simulated at this size.
void check_size(const Scenario& scenario, Index dim, Index n);
/// The stream from which the rows of observed time `i` are drawn.
[[nodiscard]] inline Rng snapshot_stream(std::uint64_t seed, Index i) { return Rng(seed, "simulate", i); }
/// `n` rows at each observed time, or those of `n` subjects in a design.
[[nodiscard]] Series simulate(const Scenario& scenario, Index dim, Index n, std::uint64_t seed);

/// A Gaussian with the same mean and variance in every coordinate.
[[nodiscard]] GaussianGroup isotropic(double weight, double mean, double variance, Index dim);

}  // namespace driftmix
