#pragma once

#include "core/base/types.hpp"

namespace driftmix {

/// The exact minimiser of `w' h w - 2 w' c` over the simplex, for positive semi-definite `h`, by a primal active-set
/// method. `start` is any point of the simplex; one near the answer saves work.
[[nodiscard]] Vector solve_simplex_qp(const Matrix& h, const Vector& c, Vector start);

}  // namespace driftmix
