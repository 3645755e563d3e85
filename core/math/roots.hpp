#pragma once

#include <functional>

namespace driftmix {

/// The least point at which a rising function reaches zero, to the last digits or to within `tolerance`. It may jump.
/// `low` and `high` are a first bracket, which is widened for as long as it holds no root.
[[nodiscard]] double rising_root(const std::function<double(double)>& f, double low, double high, double tolerance);

}  // namespace driftmix
