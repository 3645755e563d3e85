#pragma once

#include "driftmix/base.hpp"

namespace driftmix {

/// One subject's normal scores, by ascending time.
struct History {
  Vector times;
  Vector scores;
};

/// How closely a subject keeps to its centile. Its normal score is the sum of a lasting level, a smooth trend (Matérn's
/// process of order 3/2), a rough drift (Ornstein and Uhlenbeck's) and noise. Times are on [0, 1].
struct Tracking {
  double level = 0;  ///< These three are shares of the variance.
  double trend = 0;
  double drift = 0;
  double trend_memory = 1;
  double drift_memory = 1;
  double early_pace = 0;  ///< Time passes 1 + this times as fast at the start as at the end, as it does for a child.

  [[nodiscard]] static Tracking likeliest(const std::vector<History>& subjects);

  [[nodiscard]] double noise() const { return 1 - level - trend - drift; }
  /// A row for each visit, with the mean and the variance of its score given those at earlier times.
  [[nodiscard]] Matrix forecasts(const History& subject) const;
};

}  // namespace driftmix
