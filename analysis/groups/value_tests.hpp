#pragma once

#include "driftmix/assess.hpp"

namespace driftmix {

/// The rows that have one value, with that alone.
[[nodiscard]] Observations only_value(const Observations& data, Index j);

/// The overall test of each of several values, in only the rows that have it. All are NaN for one that cannot be
/// compared, and empty if there is only one value.
struct ValueTests {
  Vector statistics;
  Vector p;
  Vector adjusted;                    ///< By Holm's method.
  bool is_joint_test_misled = false;  ///< It imputes no value's own dropout, and one of those passes for a difference.

  ValueTests(const Observations& data, const GroupTestOptions& options, Notes& notes);

  /// One p for these and for a test of all values together, which share the level equally. The joint test sees what
  /// many values have in common, and would miss a difference in one of them.
  [[nodiscard]] double combined_with(double joint_p) const;
};

}  // namespace driftmix
