#pragma once

#include "casestudy/trial/analysis.hpp"
#include "casestudy/trial/covariates.hpp"

namespace driftmix::cgm {

/// The consensus endpoints of every subject, before day 0 and after it.
struct Endpoints {
  Indices follow_up_windows;  ///< All after day 0 in which anyone is seen.
  /// Those in which the reference and another arm both have enough subjects. There, a change over time cannot pass for
  /// an effect.
  Indices shared_windows;
  bool has_baseline;
  std::vector<PeriodOutcomes> baseline;
  std::vector<PeriodOutcomes> follow_up;  ///< With visits, it is the last of them.
  std::vector<PeriodOutcomes> shared;     ///< Without visits, the same over the shared windows.
  std::vector<TrialVisit> visits;
  std::vector<std::vector<PeriodOutcomes>> at_visits;

  /// `arms` has the reference first.
  Endpoints(const StoredTrial& stored, const Analysis& analysis, const std::vector<std::string>& arms,
            Index least_subjects, std::vector<TrialVisit> planned = {});

  [[nodiscard]] bool is_shared(Index window) const { return std::ranges::binary_search(shared_windows, window); }
  /// Whether a subject counts towards the effects: it has a baseline where the trial has one, some follow-up, and all
  /// covariates.
  [[nodiscard]] bool is_analysed(Index subject, const std::vector<Covariate>& covariates) const;
  /// A row for each subject and period, which is all that the adjusted effects are computed from.
  [[nodiscard]] Frame table(const std::vector<Subject>& subjects, const std::vector<Covariate>& covariates) const;
};

}  // namespace driftmix::cgm
