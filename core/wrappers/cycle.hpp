#pragma once

#include "core/wrappers/standardised.hpp"

// A period, for estimators that know of none. They fit one cycle with some of the next and the last on either side, and
// the two fits of the seam are blended.
namespace driftmix {

/// For a task whose times are phases.
[[nodiscard]] Estimator with_cycle(Estimator inner);

/// Rows whose times are phases in [0, 1), with copies of those near either end beyond the other, all moved into [0, 1].
/// A row and its copy have one subject, so that no split parts them.
[[nodiscard]] Series unroll(const Series& cycle);
/// The share of the unrolled time that one cycle takes.
[[nodiscard]] double cycle_share();

/// A process of unrolled time, as one of the phase. It is the same at 0 and 1, with the same slope.
[[nodiscard]] ProcessPtr roll_up(ProcessPtr unrolled);

}  // namespace driftmix
