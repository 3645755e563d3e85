#pragma once

#include "core/data/scaling.hpp"
#include "core/model/fit.hpp"

namespace driftmix {

inline constexpr double usual_seconds_of_silence = 5;

/// What an estimator is given: sorted rows in the user's values, with times in [0, 1].
struct FitTask {
  Series rows;
  Support support;
  FitRequest request;  ///< Its window is in these times.
  Notes* notes;
  Interval times{0, 1};  ///< The user's times that 0 and 1 stand for.

  /// Adds a note, if anyone listens.
  void note(std::string text) const;
  /// After which a slow fit shows its progress. One that takes no notes never does.
  [[nodiscard]] double seconds_of_silence() const { return notes != nullptr ? usual_seconds_of_silence : HUGE_VAL; }
};

/// `method` itself, which sees the rows in standard units.
[[nodiscard]] Estimator standardised(const Method& method);

/// Groups rows into snapshots, and splits them for tuning.
[[nodiscard]] Problem pose(Series sorted, std::optional<double> window, std::uint64_t seed);
/// The same for rows in the user's units, with a note on any windows that `method` gets.
[[nodiscard]] Problem pose_scaled(const Method& method, const Series& sorted, const Scaling& scaling,
                                  const FitRequest& request, Notes* notes);

}  // namespace driftmix
