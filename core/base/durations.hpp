#pragma once

#include <optional>
#include <string>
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

/// Such as "+26:30:00". Its sign keeps it from being read as a time of day.
[[nodiscard]] std::string format_elapsed(double seconds);
/// The seconds since midnight of a time of day, also where it is written as the time that has elapsed since then.
[[nodiscard]] std::optional<double> scan_time_of_day(std::string_view text);

/// Such as "years", for the `unit` of a duration.
[[nodiscard]] const char* unit_name(double unit);

}  // namespace driftmix
