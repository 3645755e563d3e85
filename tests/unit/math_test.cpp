#include <numbers>

#include "analysis/scoring/sample_scores.hpp"
#include "core/math/distances.hpp"
#include "core/math/linalg.hpp"
#include "core/math/normal_orthant.hpp"
#include "core/math/ode.hpp"
#include "core/math/spline.hpp"
#include "core/math/statistics.hpp"
#include "driftmix/distribution.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

/// y' = y^2, whose solution from 1 is 1 / (1 - t).
struct Explosion final : VectorField {
  [[nodiscard]] Index size() const override { return 1; }
  void evaluate(double /*t*/, const double* y, double* slope, double* /*memo*/) const override { *slope = *y * *y; }
  void pull_back(double* /*memo*/, const double* /*cotangent*/, double* /*by_state*/,
                 double* /*by_parameters*/) const override {}
};

}  // namespace

TEST_CASE("the simplex QP meets the optimality conditions, singular and tiny problems included") {
  for (int seed = 0; seed < 60; ++seed) {
    Rng rng(seed);
    const Index k = 1 + rng.below(12);
    const double scale = seed % 2 == 0 ? 1 : 1e-40;
    const Matrix factor = rng.normal_matrix(k, 1 + rng.below(k + 2));
    const Matrix h = factor * factor.transpose();
    const Vector c = factor * rng.normal_matrix(factor.cols(), 1);
    const Vector w = solve_simplex_qp(scale * h, scale * c, Vector::Unit(k, 0));
    const Vector slope = h * w - c;
    CAPTURE(seed);
    CHECK(w.minCoeff() >= 0);
    CHECK(std::abs(w.sum() - 1) <= 1e-12);
    CHECK(slope.dot(w) - slope.minCoeff() <= 1e-7);
  }
}

TEST_CASE("the ODE solvers reach their orders, and say where they fail") {
  const Explosion field;
  const auto error = [&](OdeOptions options, Index points) {
    return std::abs(OdeSolver(field, options).solve(Vector::Ones(1), Vector::LinSpaced(points, 0, 0.5))(0, points - 1) -
                    2);
  };
  CHECK(std::abs(std::log2(error({}, 21) / error({}, 41)) - 4) <= 0.1);
  CHECK(error({OdeMethod::dopri5, 1e-6}, 2) <= 1e-5);
  CHECK(error({OdeMethod::dopri5, 1e-11}, 2) <= 1e-9);
  CHECK_THROWS_WITH(OdeSolver(field, {OdeMethod::dopri5, 1e-9}).solve(Vector::Ones(1), to_vector({0, 2})).eval(),
                    "the ODE could not be integrated past scaled time 1");
}

TEST_CASE("B-splines sum to one and reproduce lines") {
  for (int degree = 1; degree <= 3; ++degree) {
    const SplineBasis basis{degree, to_vector({0.1, 0.15, 0.7})};
    const Vector t = Vector::LinSpaced(41, 0, 1);
    const SplineDesign design(basis, t);
    CHECK(gap(design.evaluate(Matrix::Ones(1, basis.size())), Matrix::Ones(1, 41)) <= 1e-14);
    CHECK(gap(design.evaluate(basis.centres().transpose()), t.transpose()) <= 1e-14);
  }
}

TEST_CASE("the median distance is exact for few rows, and close for many") {
  CHECK(median_distance(to_vector({0, 1, 3, 7}), Vector::Ones(4)) == 3.5);
  const Matrix x = Rng(2).normal_matrix(200000, 1);
  CHECK(std::abs(median_distance(x, Vector::Ones(x.rows())) / (std::numbers::sqrt2 * normal_quantile(0.75)) - 1) <=
        0.03);
}

TEST_CASE("k-means leaves no cluster empty") {
  Rng rng(1);
  const Indices labels = k_means(to_vector({5, 5, 9, 9, 9}), Vector::Ones(5), 4, rng);
  CHECK(labels[0] + labels[2] == 1);
  CHECK(labels == Indices{labels[0], labels[0], labels[2], labels[2], labels[2]});
}

TEST_CASE("a group of kernels has the closed form's log density, also where the density underflows") {
  const GaussianMixture kernels({{to_vector({0.25, 0.75}), to_vector({-1, 1}), Matrix::Identity(1, 1)}});
  for (const double x : {0.0, 3.0, 31.0, 32.0, 35.5, 40.0, 1e4, 1e7}) {
    const double expected =
        std::log((0.75 + 0.25 * std::exp(-2 * x)) / std::sqrt(2 * std::numbers::pi)) - (x - 1) * (x - 1) / 2;
    CAPTURE(x);
    CHECK(std::abs(kernels.logpdf(to_vector({x}))[0] / expected - 1) <= 1e-13);
  }
}

TEST_CASE("normal orthants match their closed forms") {
  for (const Index d : {2, 3, 6}) {  // With all correlations one half, the probability is 1 / (d + 1).
    const Matrix covariance = (Matrix::Ones(d, d) + Matrix::Identity(d, d)) / 2;
    CHECK(std::abs(normal_orthant(cholesky(covariance), Vector::Zero(d)) - 1 / static_cast<double>(d + 1)) <=
          (d <= 3 ? 1e-7 : 1e-3));
  }
  CHECK(std::abs(normal_orthant(cholesky(Matrix{{1, -0.95}, {-0.95, 1}}), Vector::Zero(2)) -
                 std::acos(0.95) / (2 * std::numbers::pi)) <= 1e-7);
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
  CHECK(std::abs(energy_score(Rng(1).normal_matrix(100000, 1), Vector::Zero(1)) - exact) <= 0.005);
}

TEST_CASE("the energy score takes all pairs of draws, in whatever order") {
  // The distances to the row are 1, 0 and 3, and those between the draws 1, 3 and 4.
  CHECK(std::abs(energy_score(to_vector({0, 1, 4}), to_vector({1})) - (4.0 / 3 - 8.0 / 6)) < 1e-12);
  CHECK(std::abs(energy_score(Matrix{{0, 0}, {3, 0}, {0, 4}}, to_vector({3, 4})) - (12.0 / 3 - 12.0 / 6)) < 1e-12);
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

TEST_CASE("a singular system gets one of its solutions") {
  const Matrix columns = Rng(1).normal_matrix(5, 3);
  const Matrix a = columns * columns.transpose();
  const Vector b = a.rowwise().sum();
  Matrix factored = a;
  Vector x = b;
  Vector work(5);
  small::solve(factored.data(), 5, x.data(), 1, work.data());
  CHECK(gap(a * x, b) <= 1e-12);
}

TEST_CASE("golden sections find a minimum to a hundredth of the range, also at its ends") {
  for (const double wanted : {-1.0, -0.4, 0.123, 1.9, 2.0})
    CHECK(std::abs(minimise_between(-1, 2, [&](double x) { return std::abs(x - wanted); }) - wanted) <= 0.03);
}

}  // namespace driftmix
