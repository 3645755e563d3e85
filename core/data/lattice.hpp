#pragma once

#include "core/data/support.hpp"
#include "driftmix/series.hpp"

namespace driftmix {

/// Whether value `j` has so few distinct whole numbers that a density would not suit it.
[[nodiscard]] bool looks_discrete(const Series& rows, Index j);

}  // namespace driftmix
