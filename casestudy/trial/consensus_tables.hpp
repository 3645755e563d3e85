#pragma once

#include "casestudy/trial/study_tables.hpp"

namespace driftmix::cgm {

/// Fills in the `endpoints`, `adjusted`, `sensitivity`, `agp` and `distribution_test` of `tables`.
void add_consensus_tables(const FittedStudy& study, TrialTables& tables);

}  // namespace driftmix::cgm
