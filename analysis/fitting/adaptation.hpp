#pragma once

#include "core/model/model.hpp"

namespace driftmix {

/// The same model, which also knows the new sites of `data`. Each gets the level, the slope over time and the spread
/// that are likeliest under the differences among the fitted sites. Rows of sites that it knows are left out. Throws
/// InputError unless the model has sites, and `data` a new one.
[[nodiscard]] Model adapt(const Model& model, const Observations& data, Notes& notes);

}  // namespace driftmix
