#pragma once

#include "core/model/model.hpp"

// A visit, given the same subject's earlier ones.
namespace driftmix {

/// For a model without groups: a copy that knows how closely the subjects of `rows` keep to their centiles. It is
/// unchanged unless it has one value, and some subject has several rows.
[[nodiscard]] Model with_tracking(const Model& model, const Series& rows);

/// One result for each row, given its subject's rows at earlier times. `what` is "density", "logpdf", "cdf" or "z".
/// Throws InputError unless the model has its tracking.
[[nodiscard]] Vector evaluate_given_history(const Model& model, const Series& points, const std::string& what);

}  // namespace driftmix
