#pragma once

#include "core/base/error.hpp"
#include "core/data/support.hpp"
#include "driftmix/model.hpp"

namespace driftmix {

/// With a lattice in place of the support of each discrete value. A note names a floor or a ceiling that it infers.
[[nodiscard]] FitRequest with_lattices(FitRequest request, const Series& rows, Notes* notes = nullptr);

}  // namespace driftmix
