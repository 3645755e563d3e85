#pragma once

#include <string>
#include <vector>

#include "core/data/series.hpp"

namespace driftmix {

/// The map from the user's units to the standard ones that estimators work in: time on [0, 1], and each coordinate
/// centred, with a spread of about one within a snapshot. Standard data is rounded to a fine grid, so that data in
/// other units gives an estimator the very same numbers.
struct Scaling {
  double start = 0;
  double end = 1;
  Vector centre;
  Vector spread;

  /// Throws InputError for a column that is constant or out of range; `names` are for that message.
  [[nodiscard]] static Scaling of(const Series& sorted, const std::vector<std::string>& names);

  /// Standard time, clamped to [0, 1].
  [[nodiscard]] double time(double t) const;
  [[nodiscard]] Context standardise(const Context& context) const;
  /// The place in [0, 1) of a time in its cycle, where `start` to `end` is one.
  [[nodiscard]] double phase(double t) const;
  [[nodiscard]] double in_first_cycle(double t) const { return std::lerp(start, end, phase(t)); }
  [[nodiscard]] Matrix standardise(const MatrixView& x) const;
  [[nodiscard]] Matrix restore(const MatrixView& z) const;
  [[nodiscard]] Series standardise(const Series& data) const;
};

/// The least variance that a component may have in each coordinate of standard data. It follows the spacing of the
/// distinct values, so that no component collapses onto a repeated one.
[[nodiscard]] Vector variance_floor(const Matrix& x);

}  // namespace driftmix
