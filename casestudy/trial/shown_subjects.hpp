#pragma once

#include "casestudy/trial/study_tables.hpp"

namespace driftmix::cgm {

/// Among the subjects followed longest, those whose first weight rose most, changed typically, and fell most.
[[nodiscard]] Indices representative_subjects(const Analysis& analysis);

/// Fills in the `traces`, `densities`, `surfaces` and `day_curves` of the subjects that are drawn.
void add_shown_subjects(const FittedStudy& study, TrialTables& tables);

}  // namespace driftmix::cgm
