#include "analysis/uncertainty/bootstrap.hpp"
#include "analysis/uncertainty/conformal.hpp"
#include "core/base/strings.hpp"
#include "core/math/statistics.hpp"
#include "driftmix/scenario.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("a Gaussian's bands are those of its mean and its deviation") {
  const Eigen::ArrayXd x = Rng(1).normal_matrix(400, 1);
  const Model model = fit(find_method("gamlss"), {Vector::Zero(400), x.matrix()});
  const Eigen::ArrayXd squares = (x - x.mean()).square();
  const double kurtosis = squares.square().mean() / std::pow(squares.mean(), 2);
  const CentileDoubt doubt = model.doubt({0}).value();
  CHECK(std::abs(doubt.error(0.5) - 0.05) < 1e-3);
  CHECK(std::abs(doubt.error(normal_cdf(2)) - 0.05 * std::sqrt(kurtosis)) < 1e-3);
  CHECK(std::abs(CentileDoubt{1, 0.5, 0, 1}.error(0.5) - 1.2533) < 1e-3);  // That of a sample's median.
}

TEST_CASE("bootstrap bands have the width of the theory, and blocks widen them for dependent rows") {
  const Matrix draws = Rng(1).normal_matrix(400, 1);
  const auto width = [](const Matrix& x, Index block_rows) {
    const Bootstrap bootstrap(find_method("gaussian"), {Vector::Zero(x.rows()), x}, {},
                              {.replicates = 200, .block_rows = block_rows});
    const Band band = bootstrap.band([](const Model& model) { return model.at(0)->quantile(to_vector({0.5})); }, 0.95);
    return band.upper[0] - band.lower[0];
  };
  const Matrix repeated = draws.topRows(100).transpose().replicate(4, 1).reshaped();
  CHECK(std::abs(width(draws, 1) / (2 * 1.96 / 20) - 1) <= 0.2);
  CHECK(std::abs(width(repeated, 4) / width(repeated, 1) - 2) <= 0.4);
}

TEST_CASE("conformal regions cover even under a wrong model") {
  const Scenario& skew = find_scenario("skew");
  const ConformalRegion region(find_method("gaussian"), simulate(skew, 1, 600, 1), {}, 0.8);
  const Series fresh = simulate(skew, 1, 600, 2);
  CHECK(std::abs(region.contains(fresh.t, fresh.x).mean() - 0.8) <= 0.03);
  const Matrix ends = region.intervals(0.5);
  REQUIRE(ends.rows() == 1);
  const Matrix near = to_vector({ends(0, 0) - 1e-6, ends(0, 0) + 1e-6, ends(0, 1) - 1e-6, ends(0, 1) + 1e-6});
  CHECK(region.contains(Vector::Constant(4, 0.5), near) == to_vector({0, 1, 1, 0}));
}

}  // namespace driftmix
