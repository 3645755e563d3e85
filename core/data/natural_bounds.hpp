#pragma once

#include "core/data/support.hpp"

// The bounds that rows themselves show.
namespace driftmix {

/// The least and the greatest value, each if far more rows sit on it than on the values next to it.
[[nodiscard]] Interval crowded_ends(Vector values);

/// Those of value `j`: a floor or a ceiling that many rows sit on, a zero that they come near, and 1 or 100 if they
/// press against it.
[[nodiscard]] Interval inferred_bounds(const Series& rows, Index j);

}  // namespace driftmix
