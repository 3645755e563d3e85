#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include "driftmix/data.hpp"

namespace driftmix {

inline constexpr double seconds_per_day = 86400;

/// A date as it is written, before the order of its parts is known.
struct WrittenDate {
  std::array<int, 3> parts{};
  std::optional<DateOrder> order{};  ///< Known if a year of four digits leads, or the month has a name.
  bool short_year = false;
  double clock = 0;                 ///< Seconds since midnight.
  std::optional<int> utc_offset{};  ///< In seconds.

  /// Seconds since 1970-01-01 on the writer's clock, or nothing if there is no such day.
  [[nodiscard]] std::optional<double> local_seconds(DateOrder assumed) const;
};

/// Splits the common spellings: ISO 8601, 17/03/2025, 3/17/25 9:05 PM, 17 Mar 2025, March 17, 2025, 11DEC17:23:59:25.
/// It scans by hand because stream-based parsers need the format beforehand, and are too slow for millions of rows.
[[nodiscard]] std::optional<WrittenDate> scan_date(std::string_view text);
/// The seconds since midnight of a time of day, such as 21:05 or 9:05:00 PM.
[[nodiscard]] std::optional<double> scan_clock(std::string_view text);
/// Whether a number could be a spreadsheet's date between 1987 and 2099, and the seconds since 1970 of such a date.
[[nodiscard]] bool is_serial_date(double days);
[[nodiscard]] double serial_seconds(double days);
/// The seconds since 1970 of a day between 1900 and 2099 that is written as YYYYMMDD.
[[nodiscard]] std::optional<double> scan_compact_date(std::string_view text);
/// ISO 8601, to the millisecond where there is a fraction.
[[nodiscard]] std::string format_date(double seconds);
/// The time of day in that.
[[nodiscard]] std::string format_clock(double seconds);

/// Works out whether the dates of one file put the day or the month first.
class DateOrderVote {
 public:
  void add(const WrittenDate& date);
  /// The order under which every date exists; or else the only one under which consecutive rows step across midnight
  /// within an hour. Nothing if the dates do not tell.
  [[nodiscard]] std::optional<DateOrder> result() const;
  /// Whether the answer rests on the steps across midnight.
  [[nodiscard]] bool inferred() const { return differs_ && misfits_[0] == misfits_[1]; }

 private:
  std::array<long, 2> misfits_{};  // Indexed by dmy and mdy.
  std::array<long, 2> midnights_{};
  std::array<std::optional<double>, 2> previous_{};
  bool differs_ = false;
};

}  // namespace driftmix
