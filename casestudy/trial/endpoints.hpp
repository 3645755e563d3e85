#pragma once

#include "casestudy/trial/analysis.hpp"
#include "casestudy/trial/covariates.hpp"

namespace driftmix::cgm {

inline const std::vector<std::string> endpoint_names{
    "in_70_180", "in_70_140", "above_180",     "above_250",    "below_70",        "below_54",      "mean",
    "cv",        "gri",       "day_in_70_180", "day_below_70", "night_in_70_180", "night_below_70"};
inline const std::vector<std::string> event_names{"hypo_1",  "hypo_2",       "hypo_extended", "hyper_1",
                                                  "hyper_2", "night_hypo_1", "hyper_extended"};

/// One subject's outcomes over the windows of one period. They are NaN without any.
struct PeriodOutcomes {
  Index windows = 0;
  double days = NAN;  ///< With readings.
  bool reliable = false;
  Vector values = Vector::Constant(count(endpoint_names), NAN);
  Vector events = Vector::Constant(count(event_names), NAN);
};

/// The consensus endpoints of every subject, before day 0 and after it.
struct Endpoints {
  /// Follow-up is the windows in which the reference and another arm both have enough subjects, so that a change over
  /// time cannot pass for an effect. If there are none, it is all windows, and `comparable` is false.
  Indices follow_up_windows;
  bool comparable = false;
  bool has_baseline;
  std::vector<PeriodOutcomes> baseline;
  std::vector<PeriodOutcomes> follow_up;
  /// Without visits: the same over every window after day 0, whichever arms it has.
  std::vector<PeriodOutcomes> all_windows;
  /// With visits, follow-up is the last of them, and no window is chosen by the data.
  std::vector<TrialVisit> visits;
  std::vector<std::vector<PeriodOutcomes>> at_visits;

  /// `arms` has the reference first.
  Endpoints(const std::vector<Subject>& subjects, const Analysis& analysis, const std::vector<std::string>& arms,
            Index least_subjects, std::vector<TrialVisit> planned = {});

  [[nodiscard]] bool is_followed(Index window) const;
  /// Whether a subject counts towards the effects: it has a baseline where the trial has one, some follow-up, and all
  /// covariates.
  [[nodiscard]] bool is_analysed(Index subject, const std::vector<Covariate>& covariates) const;
  /// A row for each subject and period, which is all that the adjusted effects are computed from.
  [[nodiscard]] Frame table(const std::vector<Subject>& subjects, const std::vector<Covariate>& covariates) const;
};

}  // namespace driftmix::cgm
