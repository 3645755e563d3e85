#pragma once

#include "core/data/splitter.hpp"
#include "core/model/wrappers/warp.hpp"

namespace driftmix {

/// One way to fit the rows.
struct Candidate {
  std::string label;
  const Method* method;
  Settings settings;
  Warps warps;

  /// The method with its settings, inside its warps. It is an `Estimator` that makes no notes.
  [[nodiscard]] Fit fit(FitTask task) const;
};

/// Folds of whole subjects or blocks of time. Many rows need only the first few of five. There are none if the rows
/// are too few to judge by.
[[nodiscard]] std::vector<Fold> folds_of_rows(const Series& sorted, std::uint64_t seed);
/// Folds that each leave out every second inner time. There are none unless the rows form a few large snapshots.
[[nodiscard]] std::vector<Fold> folds_of_times(const Series& sorted);

/// A candidate's fits to the folds, and the log density of the test rows, fold after fold.
struct CrossFit {
  Candidate candidate;
  std::vector<ProcessPtr> fits{};
  Vector log_density{};
};

/// Candidates that cannot fit some fold are left out.
[[nodiscard]] std::vector<CrossFit> cross_fit(const std::vector<Candidate>& candidates, const std::vector<Fold>& folds,
                                              const FitTask& task);
/// The weights of the test rows, fold after fold.
[[nodiscard]] Vector test_weights(const std::vector<Fold>& folds);

}  // namespace driftmix
