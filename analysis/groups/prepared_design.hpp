#pragma once

#include "analysis/groups/group_design.hpp"
#include "analysis/groups/group_test.hpp"

namespace driftmix {

/// The design of `data`, adjusted for its covariates. Rows without subjects that are serially dependent get stretches
/// of time for subjects, which a note says.
[[nodiscard]] GroupDesign prepared_design(const Observations& data, const GroupTestOptions& options, Notes& notes);

}  // namespace driftmix
