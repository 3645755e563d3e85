#pragma once

#include "core/model/estimator.hpp"

namespace driftmix {

/// The bounds that `request` gives. With `infer`, other values get the natural ones that they come near, and a note.
/// Throws InputError if a row lies outside.
[[nodiscard]] Support bounds_of(const Series& rows, const FitRequest& request, bool infer, Notes* notes);

/// An inferred bound may be wrong, so a trace of mass ignores it, and a later row beyond it has a finite score.
[[nodiscard]] Estimator with_doubt(Estimator bounded);

}  // namespace driftmix
