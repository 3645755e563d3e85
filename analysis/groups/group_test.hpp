#pragma once

#include "core/io/result_folder.hpp"
#include "core/io/series_file.hpp"

// Whether the distributions of some groups differ over time; docs/groups.md has the method.
namespace driftmix {

inline constexpr Index most_test_permutations = 100000;

struct GroupTestOptions {
  Index permutations = 1999;
  std::uint64_t seed = 1;
  std::optional<double> window{};  ///< The width of the windows, in the units of time.
  bool means_only = false;         ///< The same test of the means alone, for comparison.
};

/// The columns `scope`, `t`, `statistic`, `p` and `p_adjusted`: the overall test, and then one for each time. It uses
/// the `groups` of `data`, and its `subjects` and `strata` if it has them. Row weights count only within a subject.
/// Throws InputError unless there are 2 to 100 groups that share some stretch of time.
[[nodiscard]] Frame test_groups(const Observations& data, const GroupTestOptions& options, Notes& notes);

/// That table as `test`, with `pairs` of groups tested on their own, and the `differences` and `centiles` that show
/// where in time and value the groups differ, and the `contrasts` of their centiles. `build` is the provenance of the
/// program.
[[nodiscard]] ResultFolder examine_groups(const Observations& data, const GroupTestOptions& options, const Json& build,
                                          Notes& notes);

}  // namespace driftmix
