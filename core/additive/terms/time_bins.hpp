#pragma once

#include "core/math/spline.hpp"
#include "driftmix/series.hpp"

// How finely time is followed. Knots and bins are dense where the rows' times are, and still span a gap.
namespace driftmix {

/// Cubic splines whose knots follow these points of [0, 1].
[[nodiscard]] SplineBasis basis_for(const Vector& ascending, Index most_knots);
[[nodiscard]] Vector distinct_values(Vector ascending);

/// Short stretches of time, in each of which rows say one thing about a curve. Each distinct time is one, unless there
/// are too many.
struct TimeBins {
  Indices of_row;
  Vector weights;
  Vector relative_weights;  ///< Of a bin's rows, over that of all rows. One for counts.
  Vector times;
  Matrix design;        ///< A row for each bin, with the mean of the basis over its rows.
  Vector day_overlaps;  ///< The chance that two rows of a bin are of the same time.
  bool has_days;        ///< Times are shared by enough rows that an error common to them could show.

  TimeBins(const Series& sorted, const SplineBasis& basis);

  [[nodiscard]] Index size() const { return weights.size(); }
  [[nodiscard]] Vector sums(const Vector& of_rows) const;
};

}  // namespace driftmix
