#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "core/data/covariates.hpp"
#include "core/data/frame.hpp"

namespace driftmix {

/// What the columns of a series are called, and how its times are written.
struct Columns {
  std::string time = "t";
  std::vector<std::string> values{};
  bool dated = false;  ///< Times are days since 1970-01-01, and are written as dates.
  bool clock = false;  ///< Times are shares of a day, and are written as times of day.
  CovariateColumns covariates{};
  std::vector<std::string> discrete{};  ///< The values that are counts or ordered scores.
  double duration_unit = 0;  ///< The days in a unit of time, where the times were written as ages or durations.
  std::string subject{};     ///< Empty if there is none.

  /// A copy with names for `dim` values: "x1", "x2" and so on, unless there are some already.
  [[nodiscard]] Columns named_for(Index dim) const;
  [[nodiscard]] bool is_discrete(Index j) const;
  /// The place among the covariates of the site, if there is one.
  [[nodiscard]] std::optional<Index> site() const;
  /// "numbers", "dates" or "times of day".
  [[nodiscard]] const char* kind_of_times() const;
  [[nodiscard]] std::string format_time(double t) const;
  /// A time for a `Frame`: a number or a date.
  [[nodiscard]] Frame::Cell time_cell(double t) const;
};

}  // namespace driftmix
