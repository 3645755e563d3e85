#pragma once

#include "core/data/frame.hpp"
#include "driftmix/model.hpp"

// What a report draws of each fit. A table of curves has the columns of `curve_names`, for the first value.
namespace driftmix {

inline const std::vector<std::string> curve_names{"t", "p3", "p50", "p97"};

/// At `times` even steps from `range.low` to `range.high`.
[[nodiscard]] Matrix centile_curves(const std::function<DistributionPtr(double)>& at, Interval range, Index times);
/// The same from the rows alone, in windows of time that each hold several.
[[nodiscard]] Matrix sample_centiles(const Series& rows);

}  // namespace driftmix
