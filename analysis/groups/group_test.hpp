#pragma once

#include "core/io/csv_writer.hpp"
#include "core/io/series_file.hpp"
#include "driftmix/assess.hpp"

// Whether the distributions of some groups differ over time; docs/groups.md has the method.
namespace driftmix {

inline constexpr Index most_test_permutations = 100000;

/// That table as `test`, with `pairs` of groups tested on their own, and the `differences` and `centiles` that show
/// where in time and value the groups differ, and the `contrasts` of their centiles. `build` is the provenance of the
/// program.
[[nodiscard]] ResultFolder examine_groups(const Observations& data, const GroupTestOptions& options, const Json& build,
                                          Notes& notes);

}  // namespace driftmix
