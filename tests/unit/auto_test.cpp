#include <numbers>
#include <set>

#include "methods/auto/stacking.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("stacking recovers a mixture's weights, and a useless member earns no place") {
  Rng rng(1, "stacking");
  Vector x = rng.normal_matrix(4000, 1);
  x.head(1000).array() += 4;
  Matrix logs(x.size(), 3);
  logs << -x.array().square() / 2, -(x.array() - 4).square() / 2, -(x.array() + 9).square() / 2;
  const Vector weights = earned_weights(logs, Vector::Ones(x.size()), 1);
  CHECK(gap(weights, Eigen::Vector3d(0.75, 0.25, 0)) < 0.01);
  CHECK(weights[2] == 0);
}

}  // namespace driftmix
