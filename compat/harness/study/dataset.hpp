#pragma once

// Adds the names of version 0.1 to the header of the same path.
#include "../../../harness/study/dataset.hpp"
#include "analysis/exercises.hpp"

namespace driftmix {

using DatasetSource = DataRequest;

}  // namespace driftmix
