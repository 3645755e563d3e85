#pragma once

// Adds the names of version 0.1 to the header of the same path.
#include "../../../core/io/series_file.hpp"

namespace driftmix {

using NamedSeries = Observations;

}  // namespace driftmix
