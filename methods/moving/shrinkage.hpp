#pragma once

#include "methods/moving/em.hpp"

namespace driftmix {

/// In many dimensions the paths often keep to a few directions, and the rest of their coefficients is noise. This
/// shrinks the singular values of the whitened coefficients by the rule that is optimal for squared error (Gavish and
/// Donoho, 2017). It acts only above two dimensions, where the components share one constant shape.
void shrink_paths(const MovingEm& em, MovingState& state);

}  // namespace driftmix
