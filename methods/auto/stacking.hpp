#pragma once

#include "core/base/types.hpp"

namespace driftmix {

/// The weights of the average that gives held-out rows the highest log density (stacking; Yao, Vehtari, Simpson and
/// Gelman, 2018). `log_densities` has a row for each row and a column for each member. Each member is given
/// `prior_rows` rows beforehand, which draws the weights together where the rows are few.
[[nodiscard]] Vector stacking_weights(const Matrix& log_densities, const Vector& row_weights, double prior_rows);

}  // namespace driftmix
