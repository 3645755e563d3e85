#pragma once

#include "casestudy/read/stored_trial.hpp"
#include "casestudy/trial/outcome_table.hpp"
#include "driftmix/cgm.hpp"

namespace driftmix::cgm {

/// `analyse_trial`, for a trial of any size. The `cache` keeps each subject's summary.
[[nodiscard]] TrialStudy analyse_stored(StoredTrial stored, const StudyOptions& options,
                                        const std::vector<Outcome>& outcomes, const Cache& cache, Notes& notes);

/// The places of subjects by their ids. Throws InputError for one that the trial lacks.
[[nodiscard]] Indices subjects_named(const Trial& trial, const std::vector<std::string>& ids);

}  // namespace driftmix::cgm
