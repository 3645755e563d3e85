#pragma once

#include "driftmix/base.hpp"

namespace driftmix {

/// Both are NaN without any degrees of freedom. The p is two-sided.
[[nodiscard]] double student_quantile(double p, double freedom);
[[nodiscard]] double student_p(double t, double freedom);

/// The share of statistics that reach the observed one, which itself counts among them.
[[nodiscard]] double permutation_p(const Vector& permuted, double observed);

/// Tests of a family, with a row of `statistics` for each. Its first column is observed, and the others are permuted.
struct FamilyTest {
  Vector p;
  Vector adjusted;  ///< By the step-down maximum (Westfall and Young, 1993), so the rows must be on one scale.

  explicit FamilyTest(const Matrix& statistics);
};

/// Each row less its mean, over its deviation. A row that is constant up to rounding becomes zero.
[[nodiscard]] Matrix standardised_rows(Matrix statistics);

/// Holm's adjustment. NaN stays NaN, and does not count.
[[nodiscard]] Vector holm_adjusted(const Vector& p);

}  // namespace driftmix
