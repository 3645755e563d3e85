#include "analysis/queries/lms.hpp"
#include "driftmix/scenario.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("a log-normal has an exact L, M and S, and its extended score is linear beyond three") {
  const DistributionPtr truth = find_scenario("growth").truth(0, 1);  // The median is 40, and the logs' deviation 0.05.
  const Lms lms = closest_lms(*truth).value();
  CHECK(gap(to_vector({lms.power / 100, lms.median, lms.variation, lms.worst_error}), to_vector({0, 40, 0.05, 0})) <
        1e-4);
  for (const double side : {-1.0, 1.0}) {
    const double at_three = 40 * std::exp(0.15 * side);
    const double x = at_three + 1.5 * (at_three - 40 * std::exp(0.1 * side));
    CHECK(std::abs(extended_score(*truth, x, 4 * side) - 4.5 * side) < 1e-5);
  }
  CHECK(std::abs(continued_score(*truth, 40 * std::exp(0.05 * 20), 8) - 20) < 1e-3);
  CHECK(std::abs(continued_score(*truth, 40 * std::exp(-0.05 * 20), -8) + 20) < 1e-3);
  CHECK(extended_score(*truth, 41, 0.5) == 0.5);
  CHECK(!closest_lms(*find_scenario("wave").truth(0, 1)));
}

}  // namespace driftmix
