#pragma once

#include <optional>

#include "core/base/indices.hpp"
#include "core/data/covariates.hpp"
#include "driftmix/series.hpp"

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

}  // namespace driftmix
