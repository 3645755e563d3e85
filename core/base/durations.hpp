#pragma once

#include <optional>
#include <string_view>

namespace driftmix {

/// An age or an elapsed time, as it is written.
struct Duration {
  double days;
  double unit;  ///< The days in the largest unit that it has.
};

/// Splits "3y 4m", "12 weeks 3 days", ISO 8601's "P3Y4M" and "PT26H30M", and "26:30:00", whose unit is the hour. A year
/// has 365.25 days, and a month is a twelfth of it. An "m" is a minute beside hours or seconds, and else a month.
[[nodiscard]] std::optional<Duration> scan_duration(std::string_view text);

/// Such as "years", for the `unit` of a duration.
[[nodiscard]] const char* unit_name(double unit);

}  // namespace driftmix
