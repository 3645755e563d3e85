#pragma once

#include <filesystem>

#include "casestudy/cohort/arms.hpp"
#include "casestudy/trial/analysis.hpp"
#include "core/base/error.hpp"

namespace driftmix::cgm {

struct StudyOptions {
  double window_days = 7;
  double bivariate_window_days = 10;
  double min_hours = 72;
  std::optional<double> end_day{};  ///< By default 182 for JDRF, and otherwise the last reading.
  CohortOptions cohort{};
  std::array<std::optional<Components>, 2> components{};  ///< For the univariate and the bivariate analysis.
  std::vector<std::string> component_subjects{};
  std::vector<std::string> shown_subjects{};  ///< By default the best, the median and the worst change.
  std::string reference_arm{};                ///< By default one called control or the like, or else the first.
  ArmOptions arms{};
};

/// A finished study: its tables by file name, and what its report says about how it was run.
struct StudyResult {
  std::map<std::string, std::string> tables;
  Json description;
};

/// Runs both analyses and compares the arms; docs/cgm.md has the protocol and the tables.
[[nodiscard]] StudyResult run_study(Trial trial, const StudyOptions& options, Notes& notes);

}  // namespace driftmix::cgm
