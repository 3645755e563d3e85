#pragma once

#include <algorithm>
#include <cmath>

#include "core/base/portable.hpp"

namespace driftmix::moving {

/// A way to divide the rows among `components`, from which to restart EM. The CPU or the GPU carries it out.
struct Move {
  enum Kind {
    whole,     ///< One component has all rows.
    clusters,  ///< They stand still if `a` is zero, and follow the trend if it is one.
    paths,     ///< Try number `a` at straight paths between early and late clusters.
    sideways,  ///< These four split component `a`.
    crossing,
    halo,
    in_time,
    exchange,  ///< Components `a` and `b` swap their rows from snapshot `time` on.
    removal,   ///< Component `a` hands its rows to the others.
  };
  Kind kind;
  Index components;
  Index a = 0;
  Index b = 0;
  Index time = 0;
  bool straight = false;  ///< See `MovingEm::start`.

  /// The share of a row that is not a component's. It keeps every component alive.
  static constexpr double stray_share = 1e-6;

  /// How many rows at each end of the series make the clusters for `paths`.
  [[nodiscard]] constexpr Index end_rows(Index rows) const {
    return std::min(rows, std::max(rows / 8, 5 * components));
  }

  /// How far time `t` is along the way from the early clusters to the late.
  [[nodiscard]] static constexpr double progress(double t, double early, double late) {
    return (t - early) / std::max(late - early, 1e-3);
  }

  /// How much of a row's share a split moves to the new component. The row is `later` than the old one's mean time, and
  /// `along(axis)` is its residual along an axis of the residuals, whose `variances` ascend.
  template <class Along>
  [[nodiscard]] DRIFTMIX_PORTABLE double moved_share(Index d, const double* variances, double later,
                                                     Along along) const {
    later -= 1e-6;  // Or rounding would decide the side of a snapshot at the mean time.
    double side = kind == in_time ? later : along(d - 1) * (kind == crossing ? later : 1);
    if (kind == halo) {
      side = -1.3 * static_cast<double>(d);
      for (Index axis = 0; axis < d; ++axis) {
        const double offset = along(axis);
        side += offset * offset / std::max(variances[axis], 1e-12);
      }
    }
    return side > 0 ? 0.999 : 0.001;
  }

  /// Makes an axis's largest entry positive, as its sign would otherwise depend on the solver.
  DRIFTMIX_PORTABLE static void orient(double* axis, Index d) {
    double largest = 0;
    for (Index j = 0; j < d; ++j) largest = std::abs(axis[j]) > std::abs(largest) ? axis[j] : largest;
    for (Index j = 0; j < d && largest < 0; ++j) axis[j] = -axis[j];
  }
};

}  // namespace driftmix::moving
