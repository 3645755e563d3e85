#pragma once

#include "core/model/model.hpp"

namespace driftmix {

/// Fits a distribution to each of the groups of `data`, or to all of it. If the method has fixed components, the groups
/// share them, and each subject gets a curve of their weights.
[[nodiscard]] Model fit(const Method& method, const Observations& data, const FitRequest& request, Notes& notes);

/// What the fit chose, and why it stopped.
[[nodiscard]] Notes choices_of(const Model& model);

}  // namespace driftmix
