#pragma once

#include "casestudy/cohort/arms.hpp"
#include "casestudy/trial/analysis.hpp"

namespace driftmix::cgm {

struct FittedStudy {
  const Trial& trial;
  const std::vector<Analysis>& analyses;  ///< The univariate one first.
  const std::vector<std::string>& arms;   ///< The reference first.
  const Indices& shown;                   ///< The subjects whose traces and densities are given.
  const ArmOptions& arm_options;
};

/// Every table but the components', by file name.
[[nodiscard]] std::map<std::string, std::string> study_tables(const FittedStudy& study);

/// Each subject's values less those of the window `origin`, which itself becomes missing.
[[nodiscard]] std::vector<Matrix> changes_from(std::vector<Matrix> subjects, Index origin);

}  // namespace driftmix::cgm
