#pragma once

#include "core/additive/terms/basis.hpp"

namespace driftmix {

/// A root of a covariance of coefficients, with a column for each of those, that is right in every single context.
///
/// A context has only one level of a category. So what each level's coefficients have beyond the errors of all others
/// can stand in the same few rows, and hundreds of sites need no more rows than one.
struct CompactErrors {
  Matrix shared;
  Matrix of_levels;  ///< Of the category that has the most. These say nothing about a sum over its levels.

  /// It leaves out a few per cent of the variances, of which `least` is the least in any context.
  CompactErrors(const Matrix& whole, const AdditiveBasis& basis, double least);
};

}  // namespace driftmix
