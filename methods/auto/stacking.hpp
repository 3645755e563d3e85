#pragma once

#include "core/data/series.hpp"

namespace driftmix {

/// The largest difference in log density that one row can contribute to a choice.
inline constexpr double largest_say = 5;

/// The weights of the average that gives held-out rows the highest log density (stacking; Yao, Vehtari, Simpson and
/// Gelman, 2018). `log_densities` has a row for each row and a column for each member. Each member is given
/// `prior_rows` rows beforehand, which draws the weights together where the rows are few.
[[nodiscard]] Vector stacking_weights(const Matrix& log_densities, const Vector& row_weights, double prior_rows);

/// The same for only the members that earn a place, with zero for the others. A member earns it by being no clearly
/// worse than the best, as averaging such members steadies them, or by clearly improving the average. `dependence` is
/// how many rows say as much as one independent row.
[[nodiscard]] Vector earned_weights(const Matrix& log_densities, const Vector& row_weights, double dependence);

/// The weights of a steady first member and of flexible others, which get theirs only as far as the held-out `rows` are
/// evidence for them. The gains of one subject are not independent, nor are those of a day that has an effect.
[[nodiscard]] Vector evident_weights(const Matrix& log_densities, const Series& rows, double dependence,
                                     bool has_day_effects);

}  // namespace driftmix
