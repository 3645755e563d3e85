#pragma once

#include "core/data/frame.hpp"
#include "simulation/scenario.hpp"

namespace driftmix {

/// Every scenario, with its dimensions, its summary and its options.
[[nodiscard]] Frame scenario_table();
/// The rows of `simulate`, as `t`, `x1`, `x2` and so on, and `subject` where one has several rows.
[[nodiscard]] Frame simulation_table(const Scenario& scenario, Index dim, Index n, std::uint64_t seed);

/// Whether a text has the headings of that table, and values with every digit that a draw has.
[[nodiscard]] bool is_simulated(std::string_view text);

}  // namespace driftmix
