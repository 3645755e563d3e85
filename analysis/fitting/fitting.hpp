#pragma once

#include "driftmix/model.hpp"

namespace driftmix {

/// What a model holds of single rows or people, which is nothing unless its method or its covariates ask for that.
[[nodiscard]] Notes holdings_of(const Model& model);

}  // namespace driftmix
