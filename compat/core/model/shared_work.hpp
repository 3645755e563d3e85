#pragma once

// Adds the names of version 0.1 to the header of the same path.
#include "../../../core/model/shared_work.hpp"

namespace driftmix {

[[nodiscard]] inline double charged_seconds() { return processor_seconds(); }

}  // namespace driftmix
