#pragma once

#include "casestudy/read/stored_trial.hpp"
#include "driftmix/frame.hpp"

namespace driftmix::cgm {

struct ForecastOptions {
  double level = 0.9;
  double window_days = 7;
  double min_hours = 72;
  std::vector<std::string> shown_subjects{};  ///< By default the one with the most windows.
  std::optional<bool> millimolar{};           ///< The unit of the report; by default that of the readings.
};

/// Every subject's `forecast`, and the centiles of those that are `shown`. `build` is the provenance of the program.
/// Throws InputError if there are too few people to calibrate any.
[[nodiscard]] ResultFolder forecast_folder(const StoredTrial& stored, const ForecastOptions& options, const Json& build,
                                           Notes& notes);

}  // namespace driftmix::cgm
