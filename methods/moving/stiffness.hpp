#pragma once

#include "core/math/spline.hpp"

namespace driftmix {

/// Up to this many times count as few: they say nothing about the shape of a curve between them.
inline constexpr Index few_times = 6;

/// A prior that keeps a curve from chasing single rows where they are far sparser than elsewhere. There it holds each
/// coefficient, with the weight of a few rows, to the line through the two on its inner side. The result adds to normal
/// equations whose weights sum to one, and is zero where `rows`, the number at each time, are even or the times are
/// few.
[[nodiscard]] Matrix sparse_stiffness(const SplineDesign& design, const Vector& rows);

}  // namespace driftmix
