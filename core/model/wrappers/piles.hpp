#pragma once

#include <functional>

#include "core/data/support.hpp"
#include "core/model/process.hpp"

// Rows that lie exactly on a bound, such as dry days or a sensor's limit. In one dimension they are a point mass. In
// more, the rows that are on the same bounds form a face of the support, with a density of their other coordinates.
namespace driftmix {

/// Fits rows that lie strictly inside the support of `coordinates`, which are all that they have.
using FaceFitter = std::function<ProcessPtr(const Series& rows, const Indices& coordinates)>;

/// Fits each face, and a smooth curve of time for its chance. If no row is on a bound, it is just the fit of the
/// inside, which is always fitted first. Throws InputError if the faces are too many.
[[nodiscard]] ProcessPtr fit_with_piles(const Series& sorted, const Support& support, const FaceFitter& fit_face);

using FaceLoader = std::function<ProcessPtr(const Json&, Index dim)>;
[[nodiscard]] ProcessPtr load_piles(const Json& saved, Index dim, const FaceLoader& load_face);

}  // namespace driftmix
