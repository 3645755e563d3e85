#pragma once

#include "analysis/groups/group_design.hpp"
#include "analysis/groups/group_test.hpp"

namespace driftmix {

/// The design of `data`, adjusted for its covariates. Series get stretches of time for subjects, and subjects who left
/// by their values get their later visits, which notes say.
[[nodiscard]] GroupDesign prepared_design(const Observations& data, const GroupTestOptions& options, Notes& notes);

}  // namespace driftmix
