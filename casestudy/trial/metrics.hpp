#pragma once

#include <span>

#include "casestudy/read/records.hpp"
#include "core/data/frame.hpp"

namespace driftmix::cgm {

using Readings = std::span<const Reading>;

/// Sensors sample every 5, 10 or 15 minutes. Any longer step between two readings is a gap.
inline constexpr std::int64_t longest_step = 1000;

/// The sensor's median step in seconds, gaps aside; five minutes if there is none.
[[nodiscard]] double usual_step(Readings readings);
/// The time that readings cover: each stands until the next one, or for one usual step before a gap.
[[nodiscard]] double covered_seconds(Readings readings);

inline const std::vector<std::string> metric_names{"readings",  "mean",      "sd",       "cv",        "gmi",
                                                   "gri",       "below_54",  "below_70", "in_70_180", "in_70_140",
                                                   "above_180", "above_250", "coverage"};

/// The consensus metrics, in the order of `metric_names`. Shares are percentages of the readings, and `coverage` is
/// the percentage covered of `period` seconds, or of the time from the first reading to the last.
[[nodiscard]] Vector standard_metrics(Readings readings, std::optional<double> period = {});

/// The columns `id`, `time` and `gl`.
[[nodiscard]] Frame reading_table(std::span<const Subject> subjects);
/// The `id` and the standard metrics of each subject.
[[nodiscard]] Frame metric_table(const std::vector<Subject>& subjects);

}  // namespace driftmix::cgm
