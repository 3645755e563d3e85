#include <Eigen/LU>

#include "casestudy/read/units.hpp"
#include "core/distributions/distribution.hpp"
#include "core/math/formulas.hpp"
#include "driftmix/estimator.hpp"
#include "driftmix/scenario.hpp"
#include "methods/nsf/spline_network.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("a spline flow of one value has the CDF that its density integrates to") {
  const Settings settings{{"layers", "2"}, {"hidden", "8"}, {"steps", "60"}};
  const DistributionPtr own =
      fit(find_method("nsf"), simulate(find_scenario("skew"), 1, 30, 1), {.settings = settings}).at(0.4);
  const Vector x = own->quantile(to_vector({0.01, 0.3, 0.6, 0.99}));
  CHECK(gap(own->cdf(x), IntegratedCdf(*own)(x)) < 1e-4);
}

TEST_CASE("a rational spline inverts, and its log slope is its derivative's") {
  Rng rng(1, "spline");
  const RationalSpline spline(rng.normal_matrix(RationalSpline::size, 1));
  for (const double x : {-40.0, -2.5, -0.1, 0.7, 3.0, 40.0}) {
    CHECK(std::abs(spline.inverse(spline(x).value) - x) < 1e-10);
    CHECK(std::abs(std::log((spline(x + 1e-6).value - spline(x - 1e-6).value) / 2e-6) - spline(x).log_slope) < 1e-6);
  }
}

TEST_CASE("the spline flow's gradient matches central differences") {
  Rng rng(2, "spline flow");
  const SplineNetwork network{3, 2, 4};
  const Vector parameters = (0.2 * rng.normal_matrix(network.size(), 1)).cwiseProduct(network.mask());
  const Vector t = Vector::LinSpaced(5, 0, 1);
  const Vector weights = Vector::LinSpaced(5, 0.1, 0.3);
  Matrix points = rng.normal_matrix(3, 5);
  points(1, 2) = 9;  // Beyond the splines' bounds, and the networks' reach.
  check_gradient([&](const Vector& at) { return -network.log_density(at, t, points).dot(weights); }, parameters,
                 network.gradient(parameters, t, points, weights), 1e-5);
}

TEST_CASE("the spline flow's density is that of its draws") {
  Rng rng(3, "spline flow");
  const SplineNetwork network{3, 2, 6};
  const Vector parameters = (0.2 * rng.normal_matrix(network.size(), 1)).cwiseProduct(network.mask());
  const Vector t = Vector::Constant(1, 0.3);
  const Vector noise = rng.normal_matrix(3, 1);
  const Vector point = network.invert(parameters, t, noise);
  Eigen::Matrix3d jacobian;
  for (Index j = 0; j < 3; ++j)
    jacobian.col(j) = (network.invert(parameters, t, noise + 1e-7 * Vector::Unit(3, j)) - point) / 1e-7;
  const double wanted = -noise.squaredNorm() / 2 - 3 * log_root_two_pi - std::log(std::abs(jacobian.determinant()));
  CHECK(std::abs(network.log_density(parameters, t, point)[0] - wanted) < 1e-5);
}

}  // namespace driftmix
