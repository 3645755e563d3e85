#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "driftmix/distribution.hpp"
#include "driftmix/options.hpp"
#include "driftmix/series.hpp"

// Simulated rows.
namespace driftmix {

/// A known distribution over time, and a way to observe it.
struct Scenario {
  std::string name;
  std::string summary;
  std::function<DistributionPtr(double t, Index dim)> truth{};
  /// Draws one snapshot, where its rows are not independent draws from the truth.
  std::function<Matrix(const Distribution& truth, Index n, Rng& rng)> observe{};
  Index min_dim = 1;
  std::string source{};
  Index times = usual_times();  ///< Evenly spaced on [0, 1].
  /// Draws all rows of a design with times and subjects of its own, for `n` subjects. It has one value.
  std::function<Series(Index n, Rng& rng)> design{};
  /// Where the same subjects are seen at every time: the distribution of all their values, time after time.
  std::function<DistributionPtr(Index times, Index dim)> paths{};
  std::vector<OptionSpec> options{};
  /// Sets those of the functions above that depend on `options`.
  std::function<void(Scenario&, const Options&)> configure{};

  /// A copy with these options. Throws InputError for a bad one.
  [[nodiscard]] Scenario with(const Settings& settings) const;
  /// A copy that is observed so many times, or for zero, as it is. Throws InputError for a design.
  [[nodiscard]] Scenario observed(Index new_times) const;
  [[nodiscard]] static Index usual_times();
};

/// A scenario registers itself by defining one of these in its own file.
struct ScenarioRegistration {
  explicit ScenarioRegistration(Scenario scenario, const char* source = __builtin_FILE());
};

[[nodiscard]] std::vector<std::string> scenario_names();
[[nodiscard]] const Scenario& find_scenario(const std::string& name);
/// `n` rows at each observed time, or those of `n` subjects in a design.
[[nodiscard]] Series simulate(const Scenario& scenario, Index dim, Index n, std::uint64_t seed);

}  // namespace driftmix
