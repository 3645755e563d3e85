#pragma once

#include "driftmix/cgm.hpp"

// The time that readings stand for. A sensor keeps one interval, but its wearer may change sensors, or wear two.
namespace driftmix::cgm {

/// The sensor's median step in seconds, gaps aside; five minutes if there is none.
[[nodiscard]] double usual_step(Readings readings);

/// The interval of the sensor at each reading, in seconds. Only a long run of equal steps shows a new one, so a missed
/// reading does not.
[[nodiscard]] Vector sampling_intervals(Readings readings);

/// The seconds from each reading to the next, or its interval where a gap follows.
[[nodiscard]] Vector covered_by_each(Readings readings);
[[nodiscard]] inline double covered_seconds(Readings readings) { return covered_by_each(readings).sum(); }

/// The weight of each reading in a summary: its interval, which all readings of one sensor share. Where streams overlap
/// for long, they share the time between them.
[[nodiscard]] Vector reading_weights(Readings readings);

}  // namespace driftmix::cgm
