#include <boost/math/distributions/students_t.hpp>
#include <numbers>

#include "core/distributions/cell_probability.hpp"
#include "core/math/factors.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"
#include "core/regression/copula_fit.hpp"
#include "core/wrappers/joined.hpp"
#include "core/wrappers/marginal.hpp"
#include "driftmix/method.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

CopulaPtr steady_copula(double heaviness, const Matrix& correlation) {
  return std::make_shared<Copula>(std::make_shared<StudentFamily>(heaviness), Vector::Zero(1),
                                  std::vector{correlation});
}

/// N(centre + t, deviation^2), with a doubt that tells it from the others.
struct DriftingMargin final : Process {
  double centre;
  double deviation;

  DriftingMargin(double own_centre, double own_deviation) : centre(own_centre), deviation(own_deviation) {}
  [[nodiscard]] DistributionPtr at(double t) const override {
    return make_mixture({gaussian(1, Vector::Constant(1, centre + t), Vector::Constant(1, deviation * deviation))});
  }
  [[nodiscard]] Json save() const override { return {}; }
  [[nodiscard]] bool forecasts() const override { return true; }
  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& /*context*/, Index /*value*/) const override {
    return CentileDoubt{0.01, deviation, 0.03, 0};
  }
};

/// Cells of which a share is missing, in rows at even times.
std::pair<ScoreCells, Series> scored_panel(const Copula& truth, Index n, Index dim, double empty) {
  Rng rng(3, "panel");
  Series rows(Vector::LinSpaced(n, 0, 1), Matrix::Zero(n, dim));
  ScoreCells cells(n, dim);
  for (Index i = 0; i < n; ++i) {
    const Matrix z = truth.at(rows.t[i])->sample(1, rng);
    for (Index j = 0; j < dim; ++j) {
      if (j == i % dim || rng.uniform() > empty) cells.set(i, j, {z(0, j), z(0, j)});
    }
  }
  return {cells, rows};
}

Matrix evenly_correlated(Index dim, double correlation) {
  return Matrix::Constant(dim, dim, correlation) + (1 - correlation) * Matrix::Identity(dim, dim);
}

/// The Kullback-Leibler divergence of a fit from the truth at one time, by draws.
double lost_by(const Copula& fitted, const Copula& truth, double t) {
  Rng rng(4, "loss");
  const Matrix z = truth.at(t)->sample(3000, rng);
  return (truth.at(t)->logpdf(z) - fitted.at(t)->logpdf(z)).mean();
}

}  // namespace

TEST_CASE("products, factors and inverses are right at sizes on both sides of their blocks") {
  Rng rng(1);
  for (const Index n : {1, 3, 17, 33, 70, 131}) {
    const Matrix a = random_covariance(n, rng);
    const Matrix b = rng.normal_matrix(n, n / 2 + 1);
    const Matrix lower = cholesky(a);
    CHECK(gap(product(a, b), a.lazyProduct(b)) < 1e-11);
    CHECK(gap(cross_product(b, a), b.transpose().lazyProduct(a)) < 1e-11);
    CHECK(gap(outer_product(lower), a) < 1e-11);
    CHECK(gap(product(lower, solve_lower(lower, b)), b) < 1e-10);
    CHECK(gap(cross_product(lower, solve_lower_transposed(lower, b)), b) < 1e-10);
    CHECK(gap(product(a, inverse_of(a)), Matrix::Identity(n, n)) < 1e-10);

    const Tridiagonal form(a);
    Matrix middle = form.diagonal().asDiagonal();
    for (Index i = 1; i < n; ++i) middle(i, i - 1) = middle(i - 1, i) = form.beside()[i - 1];
    CHECK(gap(cross_product(form.axes(), product(a, form.axes())), middle) < 1e-10);
    CHECK(gap(form.along_axes(b.col(0)), cross_product(form.axes(), b.col(0))) < 1e-10);
  }
}

TEST_CASE("a factor model is found again from its own covariance") {
  const Matrix loadings = Rng(2).normal_matrix(12, 2);
  const Matrix covariance = outer_product(loadings) + Matrix(Vector::LinSpaced(12, 0.5, 2).asDiagonal());
  CHECK(gap(FactorModels(covariance).of_rank(2), covariance) < 0.02);
  CHECK(gap(FactorModels(covariance).of_rank(0), covariance.diagonal().asDiagonal()) < 1e-9);
}

TEST_CASE("the copula has the density of Student's, and Gaussian margins") {
  constexpr double freedom = 5;
  constexpr double r = 0.6;
  const boost::math::students_t student(freedom);
  const DistributionPtr copula = steady_copula(1 / freedom, evenly_correlated(2, r))->at(0);
  for (const Eigen::RowVector2d& z : {Eigen::RowVector2d(0.1, -0.4), {2.5, 3}, {-4, 1}}) {
    const Eigen::RowVector2d x = z.unaryExpr([&](double own) { return quantile(student, normal_cdf(own)); });
    const double square = (x.squaredNorm() - 2 * r * x.prod()) / (1 - r * r);
    const double both =
        std::pow(1 + square / freedom, -freedom / 2 - 1) / (2 * std::numbers::pi * std::sqrt(1 - r * r));
    const double expected =
        std::log(both / pdf(student, x[0]) / pdf(student, x[1])) - z.squaredNorm() / 2 - 2 * log_root_two_pi;
    CHECK(std::abs(copula->logpdf(z)[0] - expected) < 1e-5);
  }
  Rng rng(1);
  const Matrix draws = copula->sample(40000, rng);
  CHECK(std::abs((draws.col(1).array() < -1.645).cast<double>().mean() - 0.05) < 0.004);
}

TEST_CASE("Gaussian margins under a Gaussian copula are one Gaussian, also where cells are missing") {
  Rng rng(5);
  const Vector deviations = Eigen::Vector3d(0.5, 2, 1);
  const Matrix correlation = as_correlation(random_covariance(3, rng));
  std::vector<ProcessPtr> margins;
  for (const double deviation : deviations) margins.push_back(std::make_shared<DriftingMargin>(deviation, deviation));
  const ProcessPtr joined = joined_margins(margins, {steady_copula(0, correlation)});
  const DistributionPtr found = joined->at(0.3);
  const Matrix covariance = deviations.asDiagonal() * correlation * deviations.asDiagonal();
  const DistributionPtr expected = make_mixture({gaussian(1, deviations.array() + 0.3, covariance)});
  const Matrix x = expected->sample(20, rng);
  CHECK(gap(found->logpdf(x), expected->logpdf(x)) < 1e-6);

  const Indices kept{2, 0};
  const Vector some = marginal(expected, kept)->logpdf(Matrix(x(Eigen::indexing::all, kept)));
  CHECK(gap(marginal(joined, kept)->at(0.3)->logpdf(Matrix(x(Eigen::indexing::all, kept))), some) < 1e-6);
  CHECK(std::abs(log_probability(*found, {{x(0, 0), x(0, 0)}, {}, {x(0, 2), x(0, 2)}}) - some[0]) < 1e-6);
  CHECK(joined->forecasts());
  CHECK(joined->doubt({0.3}, 1).value().scale == 2);
}

TEST_CASE("a copula's tails and correlations are found through empty cells, and change only if they do") {
  for (const double heaviness : {0.0, 0.17}) {
    const CopulaPtr truth = steady_copula(heaviness, evenly_correlated(8, 0.5));
    const auto [cells, rows] = scored_panel(*truth, 1500, 8, 0.3);
    const CopulaPtr fitted = fit_copula(cells, rows, 1).copula;
    CHECK(std::abs(fitted->heaviness() - heaviness) < 0.06);
    CHECK_FALSE(fitted->changes());
    CHECK(lost_by(*fitted, *truth, 0.5) < 0.03);
  }
  const Copula growing(std::make_shared<StudentFamily>(0), Eigen::Vector2d(0, 1),
                       {evenly_correlated(8, 0), evenly_correlated(8, 0.8)});
  const auto [cells, rows] = scored_panel(growing, 1500, 8, 0.3);
  const CopulaPtr fitted = fit_copula(cells, rows, 1).copula;
  for (const double t : {0.2, 0.8}) CHECK(lost_by(*fitted, growing, t) < 0.1);
}

TEST_CASE("moving finds two clusters along any one of several uncorrelated values") {
  for (Index j = 0; j < 6; ++j) {
    Rng rng(j, "clusters");
    Series data(Vector::LinSpaced(600, 0, 1), rng.normal_matrix(600, 6));
    for (double& x : data.x.col(j)) x += rng.uniform() < 0.5 ? 4 : -4;
    CHECK(fit(find_method("moving"), data, {.settings = {{"search", "quick"}}}).components(0.5).size() == 2);
  }
}

}  // namespace driftmix
