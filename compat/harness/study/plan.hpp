#pragma once

// Adds the names of version 0.1 to the header of the same path.
#include "../../../harness/study/plan.hpp"

namespace driftmix {

[[nodiscard]] inline std::string exercise_key(const std::string& method_identity, const std::string& dataset_identity,
                                              Index number) {
  return holdout_key(method_identity, dataset_identity, number);
}

}  // namespace driftmix
