#pragma once

#include "casestudy/statistics/regression.hpp"

namespace driftmix {

/// Outcomes at some visits. Subjects need not have all.
struct RepeatedMeasures {
  Matrix design;
  Vector outcome;
  Indices subject;
  Indices visit;
};

/// The mixed model for repeated measures: a linear regression whose errors have an unstructured covariance among the
/// visits, fitted by REML, with Satterthwaite's degrees of freedom. It gives a coefficient for each column of the
/// design, which is NaN where earlier columns explain that one, or where the covariance cannot be estimated.
[[nodiscard]] std::vector<Coefficient> fit_repeated_measures(const RepeatedMeasures& data);

}  // namespace driftmix
