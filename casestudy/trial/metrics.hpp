#pragma once

#include <string>
#include "casestudy/read/cadence.hpp"
#include "casestudy/read/stored_trial.hpp"
#include "casestudy/trial/sampling.hpp"
#include "core/base/error.hpp"
#include "core/data/frame.hpp"
#include "driftmix/cgm.hpp"

namespace driftmix::cgm {

/// The first readings, until the clock reaches `time`.
[[nodiscard]] Readings readings_before(Readings readings, std::int64_t time);

inline const std::vector<std::string> metric_names{"readings",  "mean",      "sd",       "cv",        "gmi",
                                                   "gri",       "below_54",  "below_70", "in_70_180", "in_70_140",
                                                   "above_180", "above_250", "coverage"};

/// The limits of the ranges are 54, 70, 140, 180 and 250 mg/dL, or 3.0, 3.9, 7.8, 10.0 and 13.9 mmol/L. They do not
/// quite convert into each other: 10.0 mmol/L is in range, and is 180.16 mg/dL.
enum class RangeLimits { mg_dl, mmol_l };
[[nodiscard]] inline RangeLimits limits_for(const Subject& subject) {
  return subject.millimolar ? RangeLimits::mmol_l : RangeLimits::mg_dl;
}

/// The consensus metrics, in the order of `metric_names`. Each reading has its `reading_weights`, and `coverage` is
/// the percentage covered of `period` seconds, or of the time from the first reading to the last.
[[nodiscard]] Vector standard_metrics(Readings readings, std::optional<double> period = {},
                                      RangeLimits limits = RangeLimits::mg_dl);

/// One of the standard metrics, by its name.
[[nodiscard]] double metric_of(const Vector& metrics, std::string_view name);

[[nodiscard]] std::vector<Reading> readings_during(Hours hours, Readings readings);

/// The largest percentage of any 14 consecutive days that readings cover. The consensus asks for `reliable_wear`.
[[nodiscard]] double best_wear(Readings readings);
inline constexpr double reliable_wear = 70;
/// The tables of one subject at a time, joined. It notes how many subjects fall short of that wear.
[[nodiscard]] Frame summarise_each(const StoredTrial& stored,
                                   const std::function<Frame(const std::vector<Subject>&)>& summarise, Notes& notes);

[[nodiscard]] inline std::int64_t time_of_day(std::int64_t time) {
  return (time % day_seconds + day_seconds) % day_seconds;
}

[[nodiscard]] inline bool is_during(Hours hours, std::int64_t time) {
  return hours == Hours::all || (time_of_day(time) < day_seconds / 4) == (hours == Hours::night);
}

}  // namespace driftmix::cgm
