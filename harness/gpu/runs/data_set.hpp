#pragma once

#include "core/data/series.hpp"
#include "core/estimation/shared_work.hpp"
#include "harness/gpu/runs/run.hpp"
#include "harness/gpu/runtime/worker.hpp"

namespace driftmix::gpu {

/// A fit at each scored time.
using ScoredMixtures = std::array<Mixture<Real>, scored_times>;

/// A task's `Problem`, simulated on the device, and all else that its runs share. The host knows only where its rows
/// are.
class DataSet {
 public:
  /// `task` must outlive this.
  DataSet(Worker& worker, const Task& task);

  /// Scores a fit in standard units against the truth, in the scenario's. Throws Unsupported if a score is not finite.
  [[nodiscard]] std::vector<Scores> score(Worker& worker, const ScoredMixtures& fit) const;
  [[nodiscard]] std::vector<Scores> score(Worker& worker, const Flow& flow) const;
  /// Puts an ordinary mixture in standard units on the device, until the end of the next launch.
  [[nodiscard]] ScoredMixtures upload(Worker& worker, const Process& fit) const;
  [[nodiscard]] std::uint64_t seed() const { return task_.fit_seed; }

  Rows all;
  Rows train;
  Rows held_out;
  Real* variance_floor = nullptr;
  Vector times;               ///< Of the snapshots, in standard units.
  mutable SharedWork shared;  ///< Its clock is the worker's.

 private:
  [[nodiscard]] double* simulate(Worker& worker) const;
  [[nodiscard]] DrawTruth draw_truth(Worker& worker) const;
  /// Sets the bounds of the split, and returns where each row of `all` goes in it.
  [[nodiscard]] Indices plan_split();
  [[nodiscard]] Scores in_scenario_units(const Scores& standard) const;

  const Task& task_;
  Scaling scaling_;
  DrawTruth truth_{};  // In standard units, with its draws.
};

/// A score, unless single precision has failed it.
[[nodiscard]] double finite(double score);

}  // namespace driftmix::gpu
