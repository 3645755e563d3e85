#pragma once

#include <functional>

#include "core/data/snapshots.hpp"

namespace driftmix {

/// Deals rows into folds at random, for every search, comparison and calibration. It shuffles units, which stay whole,
/// within strata, so that each fold gets its share of each stratum.
class Splitter {
 public:
  /// Each row is a unit, and each snapshot a stratum.
  explicit Splitter(const Snapshots& data);
  /// Each subject is a unit, or else each row. In the order in which they first appear, `run` of them are a stratum.
  Splitter(const Series& rows, Index run);

  /// Each row's fold, from zero.
  [[nodiscard]] Indices folds(Index folds, Rng& rng) const;
  /// The rows of about `share` of each stratum's units, but never of all of them.
  [[nodiscard]] Indices share(double share, Rng& rng) const;

 private:
  /// Gives each row the fold that `fold_of` names for its unit's stratum and random rank in it.
  [[nodiscard]] Indices deal(const std::function<Index(Index stratum, Index rank)>& fold_of, Rng& rng) const;

  Indices unit_of_row_;
  Indices bounds_;  ///< Stratum i holds the units from `bounds_[i]` up to `bounds_[i + 1]`.
};

[[nodiscard]] Indices rows_in_fold(const Indices& fold_of, Index fold);
/// The rows below `size` that are not among the ascending `rows`.
[[nodiscard]] Indices other_rows(const Indices& rows, Index size);

/// Which snapshots to leave out: the middles of up to `most` equal parts of those from `first` up to `end`.
[[nodiscard]] Indices spread_snapshots(Index first, Index end, Index most);
/// The rows of all but these snapshots.
[[nodiscard]] Indices rows_outside(const Snapshots& data, const Indices& snapshots);

/// Rows to fit, and other rows on which to score that fit.
struct Fold {
  Series train;
  Series test;
};
[[nodiscard]] Fold split_off(const Series& rows, const Indices& tested);

}  // namespace driftmix
