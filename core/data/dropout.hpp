#pragma once

#include "core/data/snapshots.hpp"

// Subjects who are last seen before their follow-up was to end.
namespace driftmix {

/// The visits of the subjects of some sorted rows.
class FollowUp {
 public:
  struct Visit {
    double t;
    Indices rows;
    Vector scores;  ///< Of the mean of its rows.
  };
  using Visits = std::vector<Visit>;

  explicit FollowUp(const Series& sorted);

  [[nodiscard]] const std::vector<Visits>& subjects() const { return subjects_; }
  /// The stretches of time in which visits count as alike.
  [[nodiscard]] Index windows() const { return times_.size(); }
  [[nodiscard]] Index window_of(double t) const;
  /// The values' standard deviations at a time, and their distances from their means in those.
  [[nodiscard]] Vector spread(double t) const;
  [[nodiscard]] Vector scores(double t, const Vector& x) const;
  /// Whether a subject who was seen at `t` was due again: neither the study nor a full follow-up had ended.
  [[nodiscard]] bool is_due(const Visits& subject, double t) const;
  /// How many were due again after their last visit.
  [[nodiscard]] Index leavers() const;

 private:
  Vector times_;
  Matrix means_;
  Matrix spreads_;
  std::vector<Visits> subjects_;
  double end_;
  double full_span_ = 0;
  double slack_ = 0;
};

/// Whether those who leave had other last values than those who stay, by a score test at the 2% level.
[[nodiscard]] bool leave_by_their_values(const Series& sorted);

}  // namespace driftmix
