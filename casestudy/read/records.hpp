#pragma once

#include <cstdint>
#include <limits>
#include <map>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "driftmix/readings.hpp"

namespace driftmix::cgm {

inline constexpr double low_reading = 40;  ///< What "Low" and "High" stand for, in mg/dL.
inline constexpr double high_reading = 400;
inline constexpr std::int64_t day_seconds = 86400;

/// The seconds that the wearer's clock is ahead of UTC.
using UtcOffset = std::int32_t;
inline constexpr UtcOffset unknown_offset = std::numeric_limits<UtcOffset>::min();

inline constexpr const char* not_a_sensor_reading = "not a sensor reading (scan, fingerstick, event or setting)";
inline constexpr const char* error_code = "error code in place of glucose";

/// What one file holds.
struct FileContent {
  std::string layout;
  std::map<std::string, std::vector<Reading>> readings{};  ///< By id, which is empty if the file gives none.
  Index rows = 0;
  Ledger dropped{};
  bool relative_days = false;  ///< Times count from enrolment, which is put on 2000-01-01.
  /// By id, for the first of its `readings` or all of them, where the file gives any.
  std::map<std::string, std::vector<UtcOffset>> offsets{};
  std::set<std::string> millimolar{};  ///< The ids with readings in mmol/L.
  bool names_a_sensor = false;         ///< A heading or a record kind says that the readings are a sensor's.
  std::set<std::string> names{};       ///< The ids that are people's names, and must not be shown.
  std::string doubt{};                 ///< Why values that might be glucose were not read.

  void add(const std::string& id, std::span<const Reading> more, std::span<const UtcOffset> their_offsets);
  [[nodiscard]] std::span<const UtcOffset> offsets_of(const std::string& id) const;
  void absorb(const FileContent& other);
  /// Counts all readings as dropped.
  void drop_readings(const std::string& reason);
};

inline auto fields(Reading& reading) { return std::tie(reading.time, reading.glucose); }
inline auto fields(FileContent& content) {
  auto& [layout, readings, rows, dropped, relative_days, offsets, millimolar, names_a_sensor, names, doubt] = content;
  return std::tie(layout, readings, rows, dropped, relative_days, offsets, millimolar, names_a_sensor, names, doubt);
}

inline constexpr std::int64_t enrolment_time = 10957 * day_seconds;

}  // namespace driftmix::cgm
