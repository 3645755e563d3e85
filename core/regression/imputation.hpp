#pragma once

#include "core/regression/regressed_value.hpp"

namespace driftmix {

/// The standard values of a task's rows, with a draw for each cell that is only a range. With several values, each
/// draw also depends on the row's other values, through their copula.
[[nodiscard]] Matrix imputed(const FitTask& task, const std::vector<RegressedValue>& values);

}  // namespace driftmix
