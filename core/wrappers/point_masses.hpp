#pragma once

#include <functional>

#include "core/wrappers/standardised.hpp"

// Rows that lie exactly on a bound, such as dry days or a sensor's limit. In one dimension they are a point mass. In
// more, the rows that are on the same bounds form a face of the support, with a density of their other coordinates.
namespace driftmix {

/// `inside` fits each face that has enough rows, and a smooth curve of time gives its chance. If no row is on a bound,
/// this is just `inside`. It throws InputError if the faces are too many.
[[nodiscard]] Estimator with_point_masses(Estimator inside);

using FaceLoader = std::function<ProcessPtr(const Json&, Index dim)>;
[[nodiscard]] ProcessPtr load_point_masses(const Json& saved, Index dim, const FaceLoader& load_face);

}  // namespace driftmix
