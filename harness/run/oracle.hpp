#pragma once

#include "driftmix/model.hpp"
#include "simulation/scenario.hpp"

// A control that shows the floor of a study's errors. It is told the truth, so it is no method and is never ranked.
namespace driftmix {

inline constexpr const char* oracle_name = "oracle";

/// Stands for the oracle among a study's methods. It refuses to fit by itself.
[[nodiscard]] Method oracle_method();

/// The true distribution, but for each component's weight and scale, and its offset and drift within the space that the
/// true means span. Those are estimated from `data`, by one step of Fisher scoring from their true values.
[[nodiscard]] Model fit_oracle(const Scenario& scenario, const Series& data);

}  // namespace driftmix
