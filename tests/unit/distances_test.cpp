#include <numbers>

#include "analysis/scoring/sample_scores.hpp"
#include "core/base/indices.hpp"
#include "core/math/distances.hpp"
#include "core/math/energy.hpp"
#include "core/math/matching.hpp"
#include "core/math/statistics.hpp"
#include "simulation/scores.hpp"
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

TEST_CASE("the median distance is that of all pairs, with ties too") {
  const Index d = GENERATE(1, 3);
  const Index n = GENERATE(2, 3, 40, 131, 200);
  const bool tied = GENERATE(false, true);
  Matrix x = Rng(n).normal_matrix(n, d);
  if (tied) x = x.array().round();
  std::vector<double> distances;
  for (Index i = 0; i < n; ++i) {
    for (Index j = 0; j < i; ++j) distances.push_back((x.row(i) - x.row(j)).norm());
  }
  CAPTURE(d, n, tied);
  CHECK(std::abs(median_distance(x, Vector::Ones(n)) - sample_quantile(to_vector(distances), 0.5)) < 1e-12);
}

TEST_CASE("the median distance is exact for few rows, and close for many") {
  CHECK(median_distance(to_vector({0, 1, 3, 7}), Vector::Ones(4)) == 3.5);
  const Matrix x = Rng(2).normal_matrix(200000, 1);
  CHECK(std::abs(median_distance(x, Vector::Ones(x.rows())) / (std::numbers::sqrt2 * normal_quantile(0.75)) - 1) <=
        0.03);
}

TEST_CASE("the Wasserstein distance is the best of all matchings") {
  for (int seed = 0; seed < 20; ++seed) {
    Rng rng(seed);
    const Matrix a = rng.normal_matrix(6, 1 + seed % 3);
    const Matrix b = rng.normal_matrix(6, a.cols());
    Indices order{0, 1, 2, 3, 4, 5};
    double best = INFINITY;
    do {
      double total = 0;
      for (Index i = 0; i < 6; ++i) total += (a.row(i) - b.row(order[i])).norm();
      best = std::min(best, total / 6);
    } while (std::next_permutation(order.begin(), order.end()));
    CHECK(std::abs(wasserstein_distance(a, b) - best) <= 1e-12);
  }
}

TEST_CASE("the energy score of a normal forecast at its mean matches the closed form") {
  const double exact = (std::numbers::sqrt2 - 1) * std::numbers::inv_sqrtpi;
  CHECK(std::abs(energy_scores(Rng(1).normal_matrix(100000, 1), Vector::Zero(1))[0] - exact) <= 0.005);
}

TEST_CASE("the energy score takes all pairs of draws, in whatever order") {
  // The distances to the row are 1, 0 and 3, and those between the draws 1, 3 and 4.
  CHECK(std::abs(energy_scores(to_vector({0, 1, 4}), to_vector({1}))[0] - (4.0 / 3 - 8.0 / 6)) < 1e-12);
  CHECK(std::abs(energy_scores(Matrix{{0, 0}, {3, 0}, {0, 4}}, Matrix{{3, 4}})[0] - (12.0 / 3 - 12.0 / 6)) < 1e-12);
  for (const Index dim : {1, 3}) {
    Rng rng(2);
    Matrix draws = rng.normal_matrix(300, dim);
    const Matrix x = rng.normal_matrix(5, dim);
    const Matrix sorted = Series(Vector::Zero(300), draws).sorted().x;
    CHECK(gap(energy_scores(sorted, x), energy_scores(draws, x)) < 1e-12);
    const Vector before = energy_scores(draws, x);
    draws(150, 0) = 1e9;  // A far draw adds as much to the first mean as it takes in the second.
    CHECK(gap(energy_scores(draws, x), before) < 0.05);
  }
}

TEST_CASE("matching equal samples costs what transporting them does") {
  Rng rng(1);
  for (const Index dim : {1, 2, 10}) {
    for (const Index n : {1, 2, 7, 128}) {
      const Matrix a = rng.normal_matrix(n, dim);
      const Matrix b = rng.normal_matrix(n, dim).array().round() + 0.5;  // With ties.
      CHECK(std::abs(matching_distance(a, b) - transport_cost({a}, {b}, GroundCost::distance)) <= 1e-6);
    }
  }
}

TEST_CASE("the unbiased energy distance leaves out each point's distance from itself") {
  Rng rng(1);
  for (const Index dim : {1, 3}) {
    const PointCloud a{rng.normal_matrix(20, dim)};
    const PointCloud b{2 * rng.normal_matrix(30, dim)};
    const double expected = 2 * mean_distance(a, b) - mean_distance(a, a) * 20 / 19 - mean_distance(b, b) * 30 / 29;
    CHECK(std::abs(unbiased_energy_distance(a.x, b.x) - expected) <= 1e-12);
  }
}

}  // namespace driftmix
