#pragma once

#include "driftmix/process.hpp"

namespace driftmix {

/// The process of only the values `kept`. It serves a question, and cannot be saved.
[[nodiscard]] ProcessPtr marginal(const ProcessPtr& whole, const Indices& kept);

}  // namespace driftmix
