#pragma once

#include "casestudy/trial/windows.hpp"

// A day's glucose as a few numbers: its level, and the cosine and sine of waves of 24, 12 and 8 hours.
namespace driftmix::cgm {

inline const std::vector<std::string> wave_names{"cos24", "sin24", "cos12", "sin12", "cos8", "sin8"};

/// A row for each half hour of a day, at its middle. Its columns are a constant and the waves.
[[nodiscard]] const Matrix& day_basis();
[[nodiscard]] inline double hour_of_basis(Index row) { return (static_cast<double>(row) + 0.5) / 2; }

/// A row for each day that lacks at most four hours, in ascending order of level. `used` counts their readings.
[[nodiscard]] Sample day_curves(Readings readings, Index& used);

}  // namespace driftmix::cgm
