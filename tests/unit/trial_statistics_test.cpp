#include "analysis/groups/p_values.hpp"
#include "casestudy/statistics/arms.hpp"
#include "casestudy/statistics/curve_test.hpp"
#include "casestudy/statistics/regression.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

std::vector<Matrix> random_arm(Rng& rng, Index subjects, double shift, double missing) {
  std::vector<Matrix> arm;
  for (Index s = 0; s < subjects; ++s) {
    Matrix& curve = arm.emplace_back(rng.normal_matrix(1, 5).array() + rng.normal() + shift);
    for (Index window = 0; window < 5; ++window) curve(0, window) = rng.uniform() < missing ? NAN : curve(0, window);
  }
  return arm;
}

}  // namespace

TEST_CASE("the arm test holds its level with unequal observation, and finds a shift") {
  const ArmOptions options{.permutations = 39, .bootstraps = 40};
  int rejected = 0;
  int covered = 0;
  for (int trial = 0; trial < 200; ++trial) {
    Rng rng(trial);
    const std::vector<Matrix> dense = random_arm(rng, 15, 0, 0.05);
    const ArmComparison result = compare_arms(dense, random_arm(rng, 25, 0, 0.6), options);
    rejected += result.p <= 0.05 ? 1 : 0;
    covered += result.lower[0] <= 0 && result.upper[0] >= 0 ? 1 : 0;
  }
  CHECK(rejected <= 18);
  CHECK(covered >= 182);
  Rng rng(1);
  std::vector<Matrix> reference = random_arm(rng, 40, 0, 0);
  for (Matrix& subject : reference) subject(0, 2) = NAN;
  const ArmComparison shifted = compare_arms(random_arm(rng, 40, 2, 0), reference, options);
  CHECK(shifted.windows == Indices{0, 1, 3, 4});
  CHECK(shifted.p == 1. / 40);
  CHECK(std::abs(shifted.difference[0] - 2) <= 0.6);
}

TEST_CASE("the test of whole curves finds the measure that differs, with windows missing") {
  Rng rng(6);
  std::array<std::vector<Matrix>, 2> arms;
  for (Index s = 0; s < 60; ++s) {
    Matrix curve = rng.normal_matrix(2, 6);
    curve.row(1).array() += static_cast<double>(s % 2);
    curve.col(rng.below(6)).setConstant(NAN);
    arms[s % 2].push_back(curve);
  }
  const CurveTest test = test_curves(arms[1], arms[0], {}, {.permutations = 99});
  CHECK(test.p[0] == 0.01);
  CHECK(test.p_adjusted[1] > 0.05);
  CHECK(test.p_adjusted[2] == 0.01);
}

TEST_CASE("regressions and adjusted p have their closed forms") {
  const Matrix design{{1, 0, 2}, {1, 0, 2}, {1, 0, 2},
                      {1, 1, 2}, {1, 1, 2}, {1, 1, 2}};  // The last column adds nothing.
  const Vector outcome = to_vector({1, 2, 3, 4, 6, 8});
  const Coefficient difference = linear_coefficient(design, outcome, 1);
  CHECK(gap(to_vector({difference.estimate, difference.error, difference.freedom}),
            to_vector({4, std::sqrt(5.0 / 3), 4})) < 1e-12);
  CHECK(std::isnan(linear_coefficient(design, outcome, 2).estimate));
  const Coefficient ratio = rate_coefficient(design, outcome, to_vector({1, 1, 1, 2, 2, 2}), 1);
  const double dispersion = (2.0 / 2 + 8.0 / 6) / 4;
  CHECK(gap(to_vector({ratio.estimate, ratio.error}),
            to_vector({std::log(1.5), std::sqrt(dispersion * (1.0 / 6 + 1.0 / 18))})) < 1e-8);
  CHECK(std::isnan(rate_coefficient(design, to_vector({1, 2, 3, 0, 0, 0}), Vector::Ones(6), 1).estimate));
  CHECK(gap(holm_adjusted(to_vector({0.04, 0.01, 0.03})), to_vector({0.06, 0.03, 0.06})) < 1e-15);
}

}  // namespace driftmix
