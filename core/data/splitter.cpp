#include "core/data/splitter.hpp"

#include "core/data/dependence.hpp"

namespace driftmix {

Splitter::Splitter(const Snapshots& data) : unit_of_row_(all_indices(data.rows.size())), bounds_(data.bounds) {}

Splitter::Splitter(const Series& rows, Index run) : unit_of_row_(rows.size()) {
  std::vector<Indices> units = rows_by_subject(rows);
  std::ranges::sort(units, {}, [](const Indices& own) { return own.front(); });
  for (Index unit = 0; unit < count(units); ++unit) {
    for (const Index row : units[unit]) unit_of_row_[row] = unit;
    if (unit % run == 0) bounds_.push_back(unit);
  }
  bounds_.push_back(count(units));
}

Indices Splitter::deal(const std::function<Index(Index, Index)>& fold_of, Rng& rng) const {
  Indices fold_of_unit;
  for (Index stratum = 0; stratum + 1 < count(bounds_); ++stratum) {
    for (const Index rank : rng.permutation(bounds_[stratum + 1] - bounds_[stratum]))
      fold_of_unit.push_back(fold_of(stratum, rank));
  }
  return entries_at(fold_of_unit, unit_of_row_);
}

Indices Splitter::folds(Index folds, Rng& rng) const {
  return deal([&](Index stratum, Index rank) { return (bounds_[stratum] + rank) % folds; }, rng);
}

Indices Splitter::share(double share, Rng& rng) const {
  Indices quotas;
  double owed = 0;  // Carrying the remainder lets small strata take turns.
  for (Index stratum = 0; stratum + 1 < count(bounds_); ++stratum) {
    const Index units = bounds_[stratum + 1] - bounds_[stratum];
    owed += share * static_cast<double>(units);
    quotas.push_back(std::min(static_cast<Index>(owed + 1e-9), std::max<Index>(units - 1, 0)));
    owed = std::min(owed - static_cast<double>(quotas.back()), 1.0);
  }
  return rows_in_fold(deal([&](Index stratum, Index rank) { return rank < quotas[stratum] ? 0 : 1; }, rng), 0);
}

Indices rows_in_fold(const Indices& fold_of, Index fold) {
  return indices_where(count(fold_of), [&](Index row) { return fold_of[row] == fold; });
}

Indices other_rows(const Indices& rows, Index size) {
  Indices others;
  std::ranges::set_difference(all_indices(size), rows, std::back_inserter(others));
  return others;
}

Indices spread_snapshots(Index first, Index end, Index most) {
  const Index chosen = std::min(end - first, most);
  Indices places;
  for (Index k = 0; k < chosen; ++k) places.push_back(first + (2 * k + 1) * (end - first) / (2 * chosen));
  return places;
}

Indices rows_outside(const Snapshots& data, const Indices& snapshots) {
  return indices_where(data.rows.size(), [&](Index row) {
    return std::ranges::none_of(snapshots, [&](Index i) { return row >= data.bounds[i] && row < data.bounds[i + 1]; });
  });
}

Fold split_off(const Series& rows, const Indices& tested) {
  return {rows.select(other_rows(tested, rows.size())), rows.select(tested)};
}

}  // namespace driftmix
