#pragma once

#include <cstdint>
#include <optional>

#include "core/data/series.hpp"
#include "core/math/random.hpp"

namespace driftmix {

/// A series in time order, cut into consecutive groups of rows that each count as one time.
struct Snapshots {
  Series rows;
  Indices bounds{0};  ///< Snapshot i holds the rows from `bounds[i]` up to `bounds[i + 1]`.
  Vector times;       ///< The mean time of each.

  [[nodiscard]] Index size() const { return times.size(); }
  [[nodiscard]] Index dim() const { return rows.dim(); }
  [[nodiscard]] Index length(Index i) const { return bounds[i + 1] - bounds[i]; }
  [[nodiscard]] MatrixView x(Index i) const { return rows.x.middleRows(bounds[i], length(i)); }
  [[nodiscard]] VectorView w(Index i) const { return rows.w.segment(bounds[i], length(i)); }
  /// The total weight of each.
  [[nodiscard]] Vector masses() const {
    return Vector::NullaryExpr(size(), [this](Index i) { return w(i).sum(); });
  }
  /// Whether some snapshot is a window, with rows from different times.
  [[nodiscard]] bool pooled() const;
  /// The same snapshots with only the given rows, in ascending order. Some may become empty.
  [[nodiscard]] Snapshots select(const Indices& kept) const;
  /// A random `share` of each snapshot, and at least one row of each.
  [[nodiscard]] Snapshots thinned(double share, Rng& rng) const;
};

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

}  // namespace driftmix
