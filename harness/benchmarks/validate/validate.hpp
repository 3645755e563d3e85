#pragma once

#include <filesystem>
#include <string>

#include "driftmix/base.hpp"

// Simulations that test the statistical promises. Each takes a number of replicates, and returns a CSV table.
namespace driftmix::validate {

/// Coverage of 90% bootstrap bands and conformal regions, for every method.
[[nodiscard]] std::string coverage(Index replicates);
/// The level and power of the arm tests, and the coverage of their intervals, of the bands and of subjects' changes.
[[nodiscard]] std::string trial(Index replicates);
/// Errors of the MMD estimator against n and K.
[[nodiscard]] std::string rates(Index replicates);
/// Coverage of 90% bands and contrasts, where rows are dependent.
[[nodiscard]] std::string dependent(Index replicates);
/// Coverage of the 90% intervals of forecasts.
[[nodiscard]] std::string forecasts(Index replicates);
/// The level and power of the test of groups.
[[nodiscard]] std::string groups(Index replicates);

/// Forecasts of each person's next week of glucose, with their 90% conformal balls, on real readings.
[[nodiscard]] std::string next_week(const std::filesystem::path& readings);

}  // namespace driftmix::validate
