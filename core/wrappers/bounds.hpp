#pragma once

#include "core/wrappers/standardised.hpp"

namespace driftmix {

/// The bounds that `request` gives. With `infer`, other values get the natural ones that they come near, and a note.
/// Throws InputError if a row lies outside.
[[nodiscard]] Support bounds_of(const Series& rows, const FitRequest& request, bool infer, Notes* notes);

/// The `given` bounds, and the inferred ones that some of these rows lie on.
[[nodiscard]] Measure measure_of(const Series& rows, const GivenSupport& given);

/// An inferred bound may be wrong, so a trace of mass keeps only to the given ones, and a later row beyond it has a
/// finite score.
[[nodiscard]] Estimator with_doubt(Estimator bounded);

}  // namespace driftmix
