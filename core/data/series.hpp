#pragma once

#include <vector>
#include "core/base/indices.hpp"
#include "core/data/covariates.hpp"

namespace driftmix {

[[nodiscard]] constexpr bool is_low_censored(CellKind cell) {
  return cell == CellKind::below || cell == CellKind::at_most;
}
[[nodiscard]] constexpr bool is_high_censored(CellKind cell) {
  return cell == CellKind::above || cell == CellKind::at_least;
}

/// The rows of both. They have subjects, or groups, only if both do.
[[nodiscard]] Series joined(const Series& first, const Series& second);

/// The rows of each distinct time, by ascending time.
[[nodiscard]] std::vector<Indices> rows_by_time(const Vector& times);
/// The rows of each distinct context, by group, then by time, and then by covariates.
[[nodiscard]] std::vector<Indices> rows_by_context(const Series& rows);

/// The least variance that a component may have in each coordinate of standard data. It follows the spacing of the
/// distinct values, so that no component collapses onto a repeated one.
[[nodiscard]] Vector variance_floor(const Matrix& x);

}  // namespace driftmix
