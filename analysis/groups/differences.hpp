#pragma once

#include "analysis/groups/window_features.hpp"

// Where groups differ, in each of the values `shown`. Times are plain numbers here: days since 1970 for dates.
namespace driftmix {

/// The MMD's witness, as `group`, `value`, `t`, `low`, `high` and `z`: by how many standard errors a group has more
/// rows than the others near that stretch of values.
[[nodiscard]] Frame difference_table(const GroupDesign& design, const WindowFeatures& features,
                                     const Observations& data, const Indices& shown);

/// Each group's `p10`, `p50` and `p90` in each window.
[[nodiscard]] Frame group_centile_table(const GroupDesign& design, const Observations& data, const Indices& shown);

}  // namespace driftmix
