#pragma once

#include "driftmix/estimator.hpp"

namespace driftmix {

/// For the methods that build on it. Including this also makes its code part of the keys of their results.
[[nodiscard]] const Method& maf_mog_method();

}  // namespace driftmix
