#pragma once

#include "driftmix/model.hpp"

// The joint formulation of the paper's Proposition 2: `mmdfit` on one snapshot of whole paths, in d (m + 1) dimensions.
// It needs the same subjects at every time.
namespace driftmix {

inline constexpr const char* joint_name = "joint";

[[nodiscard]] Method joint_method();

/// The log density of each row of `paths`, which holds its values at `times` even times on [0, 1]. Any model but a
/// joint one takes those to be independent.
[[nodiscard]] Vector path_log_densities(const Model& model, const Matrix& paths, Index times);

}  // namespace driftmix
