#pragma once

#include "casestudy/trial/windows.hpp"

namespace driftmix::cgm {

/// A stretch of follow-up that a protocol names. Day 0 is the first 24 hours from a subject's start.
struct TrialVisit {
  std::string name;
  double first_day;
  double last_day;

  /// From words such as "week26=175,181". Throws InputError for a bad one, or for a name that repeats.
  [[nodiscard]] static std::vector<TrialVisit> parse(const std::vector<std::string>& words);

  /// None unless they cover `min_hours`, or 70% of a visit that is too short for that.
  [[nodiscard]] Readings readings_of(const Subject& subject, double min_hours) const;
};

}  // namespace driftmix::cgm
