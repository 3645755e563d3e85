#pragma once

#include "analysis/cohort/cohort.hpp"
#include "casestudy/trial/metrics.hpp"

namespace driftmix::cgm {

/// How a trial's time is cut up. Window 0 is the baseline: everything before day 0.
struct Schedule {
  double window_days = 7;
  double end_day = 182;
  double min_hours = 72;  ///< The time that a window's readings must cover.

  [[nodiscard]] Index windows() const { return 1 + static_cast<Index>(std::ceil(end_day / window_days - 1e-9)); }
  /// The middle of a window, and zero for the baseline.
  [[nodiscard]] double day(Index window) const;
  /// The same in half steps, so that an odd one is half way between two middles.
  [[nodiscard]] double half_way(Index half) const { return (day(half / 2) + day((half + 1) / 2)) / 2; }
  /// The day on which a window is over.
  [[nodiscard]] double end_of(Index window) const {
    return std::min(static_cast<double>(window) * window_days, end_day);
  }
  /// Throws InputError unless it makes some windows, and not too many.
  void check() const;
};

inline auto fields(Schedule& schedule) { return std::tie(schedule.window_days, schedule.end_day, schedule.min_hours); }

struct WindowReadings {
  Index number;
  Readings readings;
};

/// Day 0: the roster's start, or else the first reading.
[[nodiscard]] std::int64_t start_of(const Subject& subject);
/// The time at which so many days from that are over.
[[nodiscard]] std::int64_t time_after(const Subject& subject, double days);
/// The days from a start until a last reading is over.
[[nodiscard]] double days_until(std::int64_t start, std::int64_t last_time);

/// The windows that have enough readings. The other readings are counted in `dropped`.
[[nodiscard]] std::vector<WindowReadings> cut_windows(const Subject& subject, const Schedule& schedule,
                                                      Ledger& dropped);
/// Each 24 hours from the first reading. A last day with under an hour joins the one before.
[[nodiscard]] std::vector<Readings> cut_days(Readings readings);

/// Distinct values with their counts, in which a reading has its weight over the mean one. In two dimensions the second
/// is the change from the previous reading, in mg/dL per 5 minutes and never across a gap; pairs are then rounded to 4
/// mg/dL by 1, far below the kernel's width.
[[nodiscard]] Sample tally(Readings readings, Index dim);

}  // namespace driftmix::cgm
