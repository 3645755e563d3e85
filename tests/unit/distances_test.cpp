#include "analysis/diagnosis/integral.hpp"
#include "analysis/scoring/sample_scores.hpp"
#include "core/math/small_matrix.hpp"
#include "driftmix/distribution.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

TEST_CASE("the cost of transport is that of the best of all matchings") {
  Rng rng(1, "matchings");
  const Matrix a = rng.normal_matrix(7, 3);
  const Matrix b = rng.normal_matrix(7, 3);
  Indices order = all_indices(7);
  double least = HUGE_VAL;
  double least_squared = HUGE_VAL;
  do {
    const Vector lengths = (a - b(order, Eigen::indexing::all)).rowwise().norm();
    least = std::min(least, lengths.mean());
    least_squared = std::min(least_squared, lengths.squaredNorm() / 7);
  } while (std::ranges::next_permutation(order).found);
  CHECK(std::abs(transport_cost({a}, {b}, GroundCost::distance) - least) < 1e-7);
  CHECK(std::abs(transport_cost({a}, {b}, GroundCost::squared_distance) - least_squared) < 1e-7);
}

TEST_CASE("a shifted sample costs its shift, at any scale, and weights are repeats") {
  for (const Index d : {1, 4}) {
    const Matrix a = Rng(2).normal_matrix(300, d);
    const Matrix b = a.array() + 0.5;
    const double shift = 0.5 * std::sqrt(d);
    for (const double unit : {1e-9, 1.0, 1e9})
      CHECK(std::abs(transport_cost({unit * a}, {unit * b}, GroundCost::distance) / unit - shift) < 1e-6);
    CHECK(std::abs(transport_cost({a}, {b}, GroundCost::squared_distance) - shift * shift) < 1e-6);
    CHECK(transport_cost({a}, {a}, GroundCost::distance) < 1e-9);

    Matrix repeated(400, d);
    repeated << a, a.topRows(100);
    Vector counts = Vector::Ones(300);
    counts.head(100).array() = 2;
    CHECK(std::abs(transport_cost({a, counts}, {b}, GroundCost::distance) -
                   transport_cost({repeated}, {b}, GroundCost::distance)) < 1e-6);
  }
}

TEST_CASE("the check of an integral passes densities, and measures what is none") {
  for (const Index d : {1, 3, 10}) {
    Rng rng(1, "integral");
    const GaussianMixture truth({gaussian(0.3, Vector::Zero(d), random_covariance(d, rng)),
                                 gaussian(0.7, Vector::Constant(d, 6), 0.01 * random_covariance(d, rng))});
    const Matrix draws = truth.sample(4096, rng);
    const auto times = [&](double factor) {
      return wrong_integral([&](const Matrix& x) -> Vector { return truth.logpdf(x).array() + std::log(factor); },
                            draws, rng);
    };
    CAPTURE(d);
    CHECK(!times(1));
    CHECK(std::abs(times(1.3).value_or(0) - 1.3) < 0.08);
    CHECK(std::abs(times(0.5).value_or(0) - 0.5) < 0.04);
    CHECK(wrong_integral([](const Matrix& x) -> Vector { return Vector::Zero(x.rows()); }, draws, rng));
  }
}

}  // namespace driftmix
