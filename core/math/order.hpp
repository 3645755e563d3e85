#pragma once

#include <functional>
#include <span>

#include "core/base/portable.hpp"

// Sorting and selection without a branch on each comparison, which on real numbers is a toss-up.
namespace driftmix {

void sort_ascending(std::span<double> values);

/// Orders rows by their entries of `keys`, and hands each run of rows that tie to `settle`.
void sort_by(std::span<Index> rows, const double* keys, const std::function<void(std::span<Index>)>& settle);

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
