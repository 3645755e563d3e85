#pragma once

#include "methods/moving/em.hpp"

namespace driftmix::moving {

/// The log scale of each component (in rows) at each time, held in where the component has too few rows to show it.
[[nodiscard]] Matrix held_scales(const MovingState& state, const CurveMenu& menu);

}  // namespace driftmix::moving
