#pragma once

#include "core/data/splitter.hpp"
#include "methods/auto/members.hpp"

namespace driftmix {

/// Each is finite.
[[nodiscard]] Vector log_densities_of(const Process& process, const Series& rows);

struct RowFolds {
  std::vector<Fold> folds{};
  bool hides_times = false;  ///< Each fold lacks some times altogether.
};

/// Folds of whole subjects or blocks of time, of which many rows need only the first. Where rows share so few times
/// that a member could follow each, a fold also hides some times, unless `folds_of_times` sees to that. There are none
/// if the rows are too few to judge by.
[[nodiscard]] RowFolds folds_of_rows(const Series& sorted, const LocationScaleFit& curves, std::uint64_t seed);
/// Folds that each leave out every second inner time. There are none unless the rows form a few large snapshots.
[[nodiscard]] std::vector<Fold> folds_of_times(const Series& sorted);

/// The members' fits to some folds, and their scores there.
struct CrossFit {
  std::vector<std::vector<ProcessPtr>> fits = std::vector<std::vector<ProcessPtr>>(member_count);  ///< By member.
  Series rows{};           ///< The test rows, fold after fold.
  Matrix log_densities{};  ///< A row for each of those, and a column for each member.
};

/// A fold that cannot be fitted is left out, so the result may have no rows.
[[nodiscard]] CrossFit cross_fit(const FitTask& task, const Warps& warps, const std::vector<Fold>& folds);

}  // namespace driftmix
