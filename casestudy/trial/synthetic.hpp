#pragma once

#include <filesystem>

#include "casestudy/read/records.hpp"

namespace driftmix::cgm {

/// An invented two-arm trial with a week of baseline. Log glucose is a personal level, plus meals and a dawn rise, plus
/// autocorrelated swings, day-to-day changes and a slow drift. Sensors have gaps, and some subjects drop out.
struct SyntheticTrial {
  Index subjects = 120;  ///< Odd numbers are treated.
  Index weeks = 26;
  double ratio = 0.92;           ///< From day 0, treatment multiplies glucose by this.
  bool sparse_controls = false;  ///< Controls wear a sensor only at baseline, midway and at the end, as in JDRF.
  bool steady = false;           ///< No drift, gaps or dropping out, so that all of a subject's weeks are alike.
  std::uint64_t seed = 1;

  [[nodiscard]] Subject subject(Index number) const;
  [[nodiscard]] Trial trial() const;
  /// Writes the readings, `roster.csv`, and `synthetic.json` with the true effect.
  void write(const std::filesystem::path& folder) const;
  /// The same, but throws InputError unless the folder is new or empty.
  void write_new(const std::filesystem::path& folder) const;
};

}  // namespace driftmix::cgm
