#pragma once

#include "casestudy/trial/metrics.hpp"

namespace driftmix::cgm {

inline const std::vector<std::string> endpoint_names{
    "in_70_180",     "in_70_140",    "above_180",       "above_250",      "below_70", "below_54", "mean", "cv",  "gri",
    "day_in_70_180", "day_below_70", "night_in_70_180", "night_below_70", "mage",     "modd",     "lbgi", "hbgi"};
inline const std::vector<std::string> event_names{"hypo_1",  "hypo_2",       "hypo_extended", "hyper_1",
                                                  "hyper_2", "night_hypo_1", "hyper_extended"};

/// One subject's outcomes over the windows of one period. They are NaN without any.
struct PeriodOutcomes {
  Index windows = 0;
  double days = NAN;  ///< With readings.
  bool reliable = false;
  Vector values = Vector::Constant(count(endpoint_names), NAN);
  Vector events = Vector::Constant(count(event_names), NAN);

  [[nodiscard]] static PeriodOutcomes of(const std::vector<Readings>& windows, RangeLimits limits);
};

inline auto fields(PeriodOutcomes& outcomes) {
  auto& [windows, days, reliable, values, events] = outcomes;
  return std::tie(windows, days, reliable, values, events);
}

}  // namespace driftmix::cgm
