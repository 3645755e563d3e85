#pragma once

#include <string>
#include <vector>

#include "core/data/series.hpp"
#include "driftmix/series.hpp"

namespace driftmix {

/// The least variance that a component may have in each coordinate of standard data. It follows the spacing of the
/// distinct values, so that no component collapses onto a repeated one.
[[nodiscard]] Vector variance_floor(const Matrix& x);

}  // namespace driftmix
