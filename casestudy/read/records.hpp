#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "core/base/types.hpp"

namespace driftmix::cgm {

inline constexpr double mg_dl_per_mmol_l = 18.016;
inline constexpr double low_reading = 40;  ///< What "Low" and "High" stand for, in mg/dL.
inline constexpr double high_reading = 400;
inline constexpr std::int64_t day_seconds = 86400;

struct Reading {
  std::int64_t time;  ///< Whole seconds since 1970-01-01, on the wearer's clock.
  double glucose;     ///< mg/dL

  auto operator<=>(const Reading&) const = default;  // NOLINT(modernize-use-nullptr): it misreads the 0 of <=>.
};

struct Subject {
  std::string id;
  std::vector<Reading> readings;  ///< In time order, without repeats.
  std::string arm{};
  std::optional<std::int64_t> start{};  ///< Day 0, from the roster.
};

/// How many rows were left out, by reason.
using Ledger = std::map<std::string, Index>;

/// What one file holds.
struct FileContent {
  std::string layout;
  std::map<std::string, std::vector<Reading>> readings{};  ///< By id, which is empty if the file gives none.
  Index rows = 0;
  Ledger dropped{};
  bool unit_known = true;
  bool relative_days = false;  ///< Times count from enrolment, which is put on 2000-01-01.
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
};

}  // namespace driftmix::cgm
