#pragma once

#include "casestudy/statistics/arms.hpp"
#include "casestudy/trial/analysis.hpp"
#include "casestudy/trial/covariates.hpp"
#include "core/io/csv_writer.hpp"
#include "core/io/spilled_rows.hpp"

namespace driftmix::cgm {

struct FittedStudy {
  const StoredTrial& stored;
  const std::vector<Analysis>& analyses;  ///< The univariate one first.
  const std::vector<std::string>& arms;   ///< The reference first.
  const Indices& shown;                   ///< The subjects whose traces and densities are given.
  const ArmOptions& arm_options;
  std::vector<Covariate> covariates{};
  Labels strata{};  ///< Of the subjects, for the tests of whole distributions and curves.
  std::vector<TrialVisit> visits{};
  Ledger excluded{};               ///< How many subjects were left out before any had an arm, by reason.
  SpilledRows* spilled = nullptr;  ///< If given, it takes most rows of the tables of windows.
  const Trial& trial = stored.trial;
};

[[nodiscard]] TrialTables trial_tables(const FittedStudy& study);

/// Each subject's values less those of the window `origin`, which itself becomes missing.
[[nodiscard]] std::vector<Matrix> changes_from(std::vector<Matrix> subjects, Index origin);

}  // namespace driftmix::cgm
