#pragma once

#include "driftmix/observations.hpp"

// Groups are compared as they would have been had nobody left, if leaving depends only on what was seen before (missing
// at random; Rubin, 1976).
namespace driftmix {

/// Whether subjects leave by their values in any group. The notes say how many left.
[[nodiscard]] bool leave_by_their_values(const Observations& data, Notes& notes);

/// The rows, and a draw of the later visits of those who left. It knows no groups, so that under the hypothesis of a
/// test the completed subjects are as exchangeable as whole ones.
[[nodiscard]] Observations completed(const Observations& data, std::uint64_t seed);

}  // namespace driftmix
