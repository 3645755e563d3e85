#pragma once

#include "core/model/method.hpp"

namespace driftmix {

/// For the methods that build on it. Including this also makes its code part of the keys of their results.
[[nodiscard]] const Method& smooth_method();

}  // namespace driftmix
