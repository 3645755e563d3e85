#pragma once

#include <cmath>

#include "core/base/portable.hpp"

namespace driftmix {

inline constexpr double least_held_out_gain = 1e-3;  ///< In nats per row.

/// Stops a fit once its held-out score has not improved for `patience` checks. Zero turns it off.
class StoppingRule {
 public:
  StoppingRule() = default;
  DRIFTMIX_PORTABLE explicit StoppingRule(int patience) : patience_(patience) {}

  /// Records a check, and says whether this is the state to keep.
  DRIFTMIX_PORTABLE bool improves(double score, int step) {
    stale_ = score > best_score_ + least_held_out_gain ? 0 : stale_ + 1;
    if (patience_ > 0 && !(score > best_score_)) return false;
    best_score_ = score;
    best_step_ = step;
    return true;
  }
  [[nodiscard]] DRIFTMIX_PORTABLE bool exhausted() const { return patience_ > 0 && stale_ >= patience_; }
  [[nodiscard]] double best_score() const { return best_score_; }
  [[nodiscard]] int best_step() const { return best_step_; }

 private:
  int patience_ = 0;
  int stale_ = 0;
  int best_step_ = 0;
  double best_score_ = -HUGE_VAL;
};

}  // namespace driftmix
