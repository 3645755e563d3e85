#pragma once

#include "analysis/scoring/cross_validation.hpp"

namespace driftmix {

using Exercise = Holdout;
using ExerciseDesign = FoldDesign;
using Exercises = CrossValidation;

}  // namespace driftmix
