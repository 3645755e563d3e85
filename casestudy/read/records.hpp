#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "core/base/types.hpp"

namespace driftmix::cgm {

inline constexpr double mg_dl_per_mmol_l = 18.016;
inline constexpr double low_reading = 40;  ///< What "Low" and "High" stand for, in mg/dL.
inline constexpr double high_reading = 400;
inline constexpr std::int64_t day_seconds = 86400;

/// The rounding drops the noise of the conversion.
[[nodiscard]] inline double in_mg_dl(double value, double factor = mg_dl_per_mmol_l) {
  return std::round(value * factor * 1e6) / 1e6;
}

struct Reading {
  std::int64_t time;  ///< Whole seconds since 1970-01-01, on the wearer's clock.
  double glucose;     ///< mg/dL

  auto operator<=>(const Reading&) const = default;  // NOLINT(modernize-use-nullptr): it misreads the 0 of <=>.
};

/// The seconds that the wearer's clock is ahead of UTC.
using UtcOffset = std::int32_t;
inline constexpr UtcOffset unknown_offset = std::numeric_limits<UtcOffset>::min();

struct Subject {
  std::string id;
  /// In the order in which they were taken, without repeats. The time goes back only where a file shows that the clock
  /// did.
  std::vector<Reading> readings;
  std::string arm{};
  std::optional<std::int64_t> start{};  ///< Day 0, from the roster.
  bool millimolar = false;              ///< Some readings were in mmol/L, whose limits for the ranges differ a little.
  std::map<std::string, std::string> roster_cells{};  ///< By heading. No output shows one unless it is asked for.
};

/// How many rows were left out, by reason.
using Ledger = std::map<std::string, Index>;

inline constexpr const char* not_a_sensor_reading = "not a sensor reading (scan, fingerstick, event or setting)";
inline constexpr const char* error_code = "error code in place of glucose";
/// In Nightscout. Higher values are real, however low.
inline constexpr double highest_error_code = 12;

/// What one file holds.
struct FileContent {
  std::string layout;
  std::map<std::string, std::vector<Reading>> readings{};  ///< By id, which is empty if the file gives none.
  Index rows = 0;
  Ledger dropped{};
  bool unit_known = true;
  bool relative_days = false;  ///< Times count from enrolment, which is put on 2000-01-01.
  /// By id, for the first of its `readings` or all of them, where the file gives any.
  std::map<std::string, std::vector<UtcOffset>> offsets{};
  std::set<std::string> millimolar{};  ///< The ids with readings in mmol/L.
  bool names_a_sensor = false;         ///< A heading or a record kind says that the readings are a sensor's.
  bool ids_are_names = false;          ///< They must not be shown.
  std::string doubt{};                 ///< Why values that might be glucose were not read.

  void add(const std::string& id, std::span<const Reading> more, std::span<const UtcOffset> their_offsets);
  [[nodiscard]] std::span<const UtcOffset> offsets_of(const std::string& id) const;
  void absorb(const FileContent& other);
  /// Counts all readings as dropped.
  void drop_readings(const std::string& reason);
};

inline constexpr std::int64_t enrolment_time = 10957 * day_seconds;

/// How a synthetic trial was generated.
struct SyntheticLabel {
  double ratio;  ///< Treatment multiplies glucose by this.
  std::uint64_t seed;
};

struct Trial {
  std::vector<Subject> subjects;  ///< By id, with numbers in numeric order.
  Index rows = 0;                 ///< Every one is either a reading of a subject, or in `dropped`.
  Ledger dropped{};
  bool has_roster = false;
  bool is_jdrf = false;
  std::optional<SyntheticLabel> synthetic{};
  std::vector<std::string> without_readings{};  ///< Ids that only the roster has.
};

}  // namespace driftmix::cgm
