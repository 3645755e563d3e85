#pragma once

#include "driftmix/model.hpp"

// A visit, given the same subject's earlier ones.
namespace driftmix {

/// For a model without groups: a copy that knows how closely the subjects of `rows` keep to their centiles. It is
/// unchanged unless it has one value, and some subject has several rows.
[[nodiscard]] Model with_tracking(const Model& model, const Series& rows);

}  // namespace driftmix
