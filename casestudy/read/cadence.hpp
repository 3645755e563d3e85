#pragma once

#include <span>

#include "casestudy/read/records.hpp"

// What a sensor can produce: one value at a time, at a steady interval.
namespace driftmix::cgm {

/// Sensors sample every 1, 5, 10 or 15 minutes. Any longer step between two readings is a gap.
inline constexpr std::int64_t longest_step = 1000;

/// The same value again within this many seconds is a second uploader's copy.
inline constexpr std::int64_t upload_lag = 20;

/// The steps between consecutive readings, pooled over some series. Copies make no step.
class Cadence {
 public:
  /// `series` is in time order.
  void add(std::span<const Reading> series);

  [[nodiscard]] Index steps() const { return count(steps_); }
  /// The median of the steps above zero, or zero.
  [[nodiscard]] std::int64_t usual_step() const;
  [[nodiscard]] Index steps_under(std::int64_t seconds) const;
  /// Steps of zero between different values.
  [[nodiscard]] Index conflicts() const { return conflicts_; }
  /// Whether those differ by more than two sensors on one person do.
  [[nodiscard]] bool conflicts_are_wide() const;
  /// The mean change in glucose over a step that is no gap.
  [[nodiscard]] double roughness() const;
  /// Whether most steps are no gaps, or are the same and at most an hour. Those of meters and laboratories are not.
  [[nodiscard]] bool is_continuous() const;

 private:
  std::vector<std::int64_t> steps_;
  Index conflicts_ = 0;
  double conflict_ratios_ = 0;  ///< The sum of their absolute logs.
  double changes_ = 0;
};

/// Whether two series run side by side at values that two sensors on one person would not have.
[[nodiscard]] bool are_of_two_people(std::vector<Reading> first, std::span<const Reading> second);

}  // namespace driftmix::cgm
