#pragma once

#include "analysis/groups/window_features.hpp"

namespace driftmix {

/// Where groups take turns, whatever the trend misses at a time looks like a difference between them. This is the
/// factor by which that widens a squared MMD: one, unless the times' means scatter about the trend and the groups by
/// more than their rows explain. `group_marks` has each group's indicator less its own trend, which has `coefficients`.
[[nodiscard]] double trend_misfit(const GroupDesign& design, const WindowFeatures& features, const Matrix& group_marks,
                                  Index coefficients);

}  // namespace driftmix
