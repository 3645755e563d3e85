#pragma once

#include "casestudy/read/stored_trial.hpp"
#include "casestudy/trial/outcome_table.hpp"
#include "core/io/spilled_rows.hpp"
#include "driftmix/cgm.hpp"

namespace driftmix::cgm {

/// `analyse_trial`, for a trial of any size. The `cache` keeps each subject's summary. If given, `spilled` takes the
/// first rows of the longest tables.
[[nodiscard]] TrialStudy analyse_stored(StoredTrial stored, const StudyOptions& options,
                                        const std::vector<Outcome>& outcomes, const Cache& cache, SpilledRows* spilled,
                                        Notes& notes);

/// The places of subjects by their ids. Throws InputError for one that the trial lacks.
[[nodiscard]] Indices subjects_named(const Trial& trial, const std::vector<std::string>& ids);

}  // namespace driftmix::cgm
