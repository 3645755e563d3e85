#pragma once

#include "driftmix/cohort.hpp"
#include "methods/node/training.hpp"

// Step 2 of the paper, for one subject: a neural ODE through the weights of its own windows.
namespace driftmix {

/// The curve follows its targets closely, and most closely the first and the last.
[[nodiscard]] WeightCurve fit_subject_curve(CurveTargets targets, int steps);

/// Predicts every fourth window of the first hundred longer subjects from their other windows.
[[nodiscard]] CurveSmoothing check_curves(const std::vector<CurveTargets>& subjects, int steps);

}  // namespace driftmix
