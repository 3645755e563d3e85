#pragma once

#include "driftmix/base.hpp"

namespace driftmix {

/// The Wasserstein-1 distance between two samples of one size: the least mean distance at which their points can be
/// paired. On a few hundred points it is several times as fast as `transport_cost`, but its memory grows as their
/// square.
[[nodiscard]] double matching_distance(const Matrix& a, const Matrix& b);

}  // namespace driftmix
