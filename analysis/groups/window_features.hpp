#pragma once

#include "analysis/groups/group_design.hpp"
#include "core/math/spline.hpp"

namespace driftmix {

/// Turns rows into features whose inner products are kernels, so that an MMD is a distance between means and its cost
/// is linear in the rows. The features do not depend on the groups.
///
/// Values first become normal scores within their window. Where a window holds several times, a smooth trend is taken
/// out of the values before that, and out of the features after, so that a difference in time is none between groups.
class WindowFeatures {
 public:
  /// `design` must outlive this. With `means_only`, the features are the values themselves.
  WindowFeatures(const GroupDesign& design, bool means_only, std::uint64_t seed);

  [[nodiscard]] Index kernels() const;
  /// As `trend_misfit` gives it.
  [[nodiscard]] double misfit() const { return misfit_; }
  /// A row for each of the window's, and a column for each value.
  [[nodiscard]] Matrix scores(const GroupDesign::Window& window) const {
    return scores_.middleRows(window.begin, window.size());
  }
  /// A column for each of the window's rows, with the kernels' features one after another.
  [[nodiscard]] Matrix features(const GroupDesign::Window& window) const;

 private:
  [[nodiscard]] Matrix raw_features(Index begin, Index size) const;
  [[nodiscard]] SplineDesign trend_design(Index begin, Index size) const;
  void take_out_trend(std::uint64_t seed);

  const GroupDesign& design_;
  bool means_only_;
  Matrix frequencies_;
  Matrix scores_;
  Vector times_;  // On [0, 1].
  SplineBasis basis_;
  Matrix feature_trend_;
  double misfit_ = 1;
};

/// The mean of `columns`, which are a window's rows, for each unit that has rows there.
struct UnitMeans {
  Indices units;
  Matrix means;

  UnitMeans(const GroupDesign& design, const GroupDesign::Window& window, const Matrix& columns);
};

}  // namespace driftmix
