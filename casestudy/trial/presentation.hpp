#pragma once

#include <string>

#include "casestudy/read/records.hpp"
#include "core/base/error.hpp"

namespace driftmix::cgm {

/// Night is from 00:00 to 05:59 on the wearer's clock.
enum class Hours { all, day, night };

[[nodiscard]] inline std::int64_t time_of_day(std::int64_t time) {
  return (time % day_seconds + day_seconds) % day_seconds;
}

[[nodiscard]] inline bool is_during(Hours hours, std::int64_t time) {
  return hours == Hours::all || (time_of_day(time) < day_seconds / 4) == (hours == Hours::night);
}

/// What a summary covers, and the unit that it is given in.
struct Presentation {
  Hours hours = Hours::all;
  bool millimolar = false;

  /// From "all", "day" or "night", and "mg/dl" or "mmol/l". Throws InputError for other words.
  [[nodiscard]] static Presentation of(const std::string& hours, const std::string& units);

  [[nodiscard]] double in_unit(double mg_dl) const {
    return millimolar ? in_mg_dl(mg_dl, 1 / mg_dl_per_mmol_l) : mg_dl;
  }
  [[nodiscard]] const char* unit() const { return millimolar ? "mmol/L" : "mg/dL"; }
};

}  // namespace driftmix::cgm
