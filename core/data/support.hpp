#pragma once

#include <optional>

#include "core/data/columns.hpp"
#include "core/data/series.hpp"

namespace driftmix {

/// The values that a coordinate can take, ends included.
struct Interval {
  double low = -HUGE_VAL;
  double high = HUGE_VAL;

  [[nodiscard]] bool is_bounded() const { return std::isfinite(low) || std::isfinite(high); }
  [[nodiscard]] std::string text() const;
};

/// An interval for each coordinate, where the user has given one. It may be empty.
using GivenSupport = std::vector<std::optional<Interval>>;
using Support = std::vector<Interval>;

/// From words such as "0,inf" for every coordinate, or "share=0,1" for one.
[[nodiscard]] GivenSupport parse_support(const std::vector<std::string>& words, const Columns& columns);

/// The natural bounds that all of `values` respect: 0, and with it 1 or 100.
[[nodiscard]] Interval natural_bounds(const Vector& values);

}  // namespace driftmix
