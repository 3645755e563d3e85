#pragma once

#include "core/data/series.hpp"
#include "driftmix/distribution.hpp"

namespace driftmix {

/// One snapshot per distinct time, or about `limit` windows with similar numbers of rows if there are more times.
[[nodiscard]] Snapshots group_by_count(Series sorted, Index limit);
/// Windows of `width` from the first time on, without the empty ones.
[[nodiscard]] Snapshots group_by_width(Series sorted, double width);
/// One snapshot per time where rows share their times, and otherwise about N^0.4 windows for N rows.
[[nodiscard]] Snapshots group_automatically(Series sorted);

struct Split {
  Snapshots train;     ///< No snapshot is empty.
  Snapshots held_out;  ///< Snapshots may be empty.
};
/// Holds out about `share` of each snapshot at random, or of the subjects if there are any.
[[nodiscard]] Split hold_out(const Snapshots& data, double share, Rng& rng);

/// The rows that lie far from the rest: in some coordinate, over 20 times as far from their snapshot's median as nine
/// rows in ten do. A Gaussian row is never so far.
[[nodiscard]] Indices far_rows(const Snapshots& data);

}  // namespace driftmix
