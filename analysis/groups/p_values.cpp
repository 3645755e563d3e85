#include "analysis/groups/p_values.hpp"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>

namespace driftmix {
namespace {

using Student =
    boost::math::students_t_distribution<double,
                                         boost::math::policies::policy<boost::math::policies::promote_double<false>>>;

/// The places of the values that are not NaN, from the least on.
Indices ascending_places(const Vector& values) {
  Indices places;
  for (Index i = 0; i < values.size(); ++i) {
    if (!std::isnan(values[i])) places.push_back(i);
  }
  std::ranges::stable_sort(places, {}, [&](Index i) { return values[i]; });
  return places;
}

}  // namespace

double student_quantile(double p, double freedom) {
  return freedom > 0 ? boost::math::quantile(Student(freedom), p) : NAN;
}

double student_p(double t, double freedom) {
  if (std::isnan(t) || !(freedom > 0)) return NAN;
  return 2 * boost::math::cdf(Student(freedom), -std::min(std::abs(t), 1e100));
}

double permutation_p(const Vector& permuted, double observed) {
  constexpr double rounding = 1e-4;  // Sums in another order must still tie.
  const Index reached = (permuted.array() >= observed - rounding * (1 + std::abs(observed))).count();
  return static_cast<double>(1 + reached) / static_cast<double>(1 + permuted.size());
}

FamilyTest::FamilyTest(const Matrix& statistics) : p(statistics.rows()), adjusted(statistics.rows()) {
  const Index permutations = statistics.cols() - 1;
  const Indices order = ascending_places(statistics.col(0));
  Vector largest = Vector::Constant(permutations, -HUGE_VAL);
  for (const Index i : order) {
    const Vector own = statistics.row(i).tail(permutations);
    largest = largest.cwiseMax(own);
    p[i] = permutation_p(own, statistics(i, 0));
    adjusted[i] = permutation_p(largest, statistics(i, 0));
  }
  for (Index k = count(order) - 2; k >= 0; --k)
    adjusted[order[k]] = std::max(adjusted[order[k]], adjusted[order[k + 1]]);
}

Matrix standardised_rows(Matrix statistics) {
  for (auto row : statistics.rowwise()) {
    const double size = row.cwiseAbs().maxCoeff();
    row.array() -= row.mean();
    const double deviation = std::sqrt(row.cwiseAbs2().mean());
    row *= deviation > 1e-4 * size ? 1 / deviation : 0;
  }
  return statistics;
}

Vector holm_adjusted(const Vector& p) {
  const Indices order = ascending_places(p);
  Vector adjusted = p;
  double reached = 0;
  for (Index k = 0; k < count(order); ++k)
    adjusted[order[k]] = reached = std::clamp(static_cast<double>(count(order) - k) * p[order[k]], reached, 1.0);
  return adjusted;
}

}  // namespace driftmix
