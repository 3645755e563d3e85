#pragma once

#include "analysis/groups/group_design.hpp"
#include "analysis/groups/group_test.hpp"

namespace driftmix {

/// Subjects who left by their values get their later visits, which notes say.
[[nodiscard]] Observations with_later_visits(const Observations& data, std::uint64_t seed, Notes& notes);

/// The design of those rows, adjusted for their covariates. Series get stretches of time for subjects, which a note
/// says. A missing cell gets a draw given the rest of its row, from all groups together.
[[nodiscard]] GroupDesign prepared_design(const Observations& data, const GroupTestOptions& options, Notes& notes);

}  // namespace driftmix
