#pragma once

#include <functional>
#include <optional>

#include "driftmix/distribution.hpp"

namespace driftmix {

/// The integral of a density that is not one, or nothing for a sound one. `draws` are some thousands of its own.
///
/// For one value it comes from quadrature, and may be off by 2%. For several it is estimated by bridge sampling
/// (Meng and Wong, 1996), which also fails a density that the draws do not follow.
[[nodiscard]] std::optional<double> wrong_integral(const std::function<Vector(const Matrix&)>& logpdf,
                                                   const Matrix& draws, Rng& rng);

}  // namespace driftmix
