#pragma once

#include <span>

// Sorting and selection without a branch on each comparison, which on real numbers is a toss-up.
namespace driftmix {

void sort_ascending(std::span<double> values);

/// Finds order statistics, in ascending order of rank, by reordering the values.
class RankedValues {
 public:
  explicit RankedValues(std::span<double> values) : values_(values) {}
  /// The value with `rank` others before it.
  [[nodiscard]] double operator()(std::size_t rank);

 private:
  std::span<double> values_;
  std::size_t placed_ = 0;  // None of the first so many exceeds a later one.
};

}  // namespace driftmix
