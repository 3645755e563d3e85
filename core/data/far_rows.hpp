#pragma once

#include "core/data/snapshots.hpp"

namespace driftmix {

/// The rows that lie far from the rest: in some coordinate, over 20 times as far from their snapshot's median as nine
/// rows in ten do. A Gaussian row is never so far.
[[nodiscard]] Indices far_rows(const Snapshots& data);

}  // namespace driftmix
