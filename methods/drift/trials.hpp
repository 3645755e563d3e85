#pragma once

#include "core/estimation/options.hpp"
#include "methods/drift/bridge.hpp"

// What a field needs, and how far it can be trusted, as judged at snapshots that it has not seen.
namespace driftmix::drift {

/// The options of `drift` as a network's shape. A part that is not set is left out.
[[nodiscard]] Architecture architecture_of(const Options& options, Index dim);

/// What chance and a small shift of `b` would make the energy distance.
[[nodiscard]] double negligible_energy_distance(const PointCloud& a, const PointCloud& b);

/// A few inner snapshots, no two of them neighbours. There are none among fewer than three.
[[nodiscard]] Indices snapshots_to_hide(Index snapshots);

/// What a guess at snapshot `i` is judged against.
[[nodiscard]] Snapshot judged_snapshot(const Snapshots& data, Index i, std::uint64_t seed);

struct Design {
  Options options;      ///< With `noise`, `growth`, `time` and `trust` set.
  double distance = 0;  ///< The sum of its W1 distances from the hidden snapshots.
  int candidates = 1;

  [[nodiscard]] double trust() const { return options.real("trust"); }
};

/// To a plain field it adds noise, and then growth and time, as far as each comes clearly nearer to the hidden
/// snapshots. It leaves alone what `options` sets.
[[nodiscard]] Design choose_design(const Snapshots& data, const Options& options, std::uint64_t seed);

/// For each gap, `trust`, or none where the field leaves the rows further from the next snapshot than they were. One
/// field serves all times, and would move a cluster that stands still for what becomes of it later.
[[nodiscard]] Vector trust_in_each_gap(const Field& field, const Snapshots& data, double trust, std::uint64_t seed);

/// A forecast of the last snapshot by a field that has learnt from the others.
struct Backtest {
  double error;  ///< Its W1 distance, over that of copying the snapshot before.
  double pace;   ///< The share of the field's speed at which forecasts should go on.
};

/// It needs three snapshots.
[[nodiscard]] Backtest backtest(const Snapshots& data, const Options& options, std::uint64_t seed);

}  // namespace driftmix::drift
