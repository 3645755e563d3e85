#pragma once

#include "core/model/model.hpp"
#include "core/model/wrappers/warp.hpp"

// The steps of `fit` that a method which combines others needs too.
namespace driftmix {

/// Rows strictly inside their support, in the user's values and with times in [0, 1].
struct Interior {
  Series rows;
  Support support;
  FitRequest request;  ///< Its window is in these times.
  Notes* notes;
};

/// Groups rows into snapshots, and splits them for tuning.
[[nodiscard]] Problem pose(Series sorted, std::optional<double> window, std::uint64_t seed);

/// The same for rows in the user's units, with a note on any windows that `method` gets.
[[nodiscard]] Problem pose_scaled(const Method& method, const Series& sorted, const Scaling& scaling,
                                  const FitRequest& request, Notes* notes);

/// Fits `method` to the warped rows. The result is of the values and times of `rows`.
[[nodiscard]] Fit fit_warped(const Method& method, const Series& rows, const Warps& warps, const FitRequest& request,
                             Notes* notes = nullptr);

/// One wide Gaussian over all of `rows`, at every time. It stands in where rows are too few for a method.
[[nodiscard]] ProcessPtr broad_gaussian(const Matrix& rows);

}  // namespace driftmix
