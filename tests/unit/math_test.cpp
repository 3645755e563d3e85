#include <numbers>

#include "casestudy/read/units.hpp"
#include "core/base/parallel.hpp"
#include "core/math/distances.hpp"
#include "core/math/formulas.hpp"
#include "core/math/linalg.hpp"
#include "core/math/normal_orthant.hpp"
#include "core/math/ode.hpp"
#include "core/math/order.hpp"
#include "core/math/spline.hpp"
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

TEST_CASE("order statistics are those of the sorted values, with ties and in any order") {
  const Index n = GENERATE(1, 2, 5, 300);
  const double step = GENERATE(1e-9, 0.5, 100.0);
  const Vector drawn = (Rng(n).normal_matrix(n, 1).array() / step).round();
  std::vector<double> sorted(drawn.begin(), drawn.end());
  std::ranges::sort(sorted);
  for (const Vector& values : {drawn, to_vector(sorted), Vector(to_vector(sorted).reverse())}) {
    std::vector<double> own(values.begin(), values.end());
    RankedValues ranked(own);
    for (Index rank = 0; rank < n; rank += 1 + rank % 7) CHECK(ranked(rank) == sorted[rank]);
    sort_ascending(own);
    CHECK(own == sorted);
  }
}

TEST_CASE("loops inside parallel loops run each task once") {
  const Index outer = GENERATE(2, 50);
  Matrix runs = Matrix::Zero(outer, 30);
  parallel_for(outer, [&](Index i) { parallel_for(runs.cols(), [&](Index j) { runs(i, j) += 1; }); });
  CHECK(runs.isOnes(0));
}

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
