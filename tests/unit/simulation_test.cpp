#include "driftmix/scenario.hpp"
#include "simulation/scores.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

/// Hides that a distribution is a Gaussian mixture, which forces the numerical routes.
struct Opaque final : Distribution {
  explicit Opaque(DistributionPtr hidden) : inner(std::move(hidden)) {}
  [[nodiscard]] Index dim() const override { return inner->dim(); }
  [[nodiscard]] Vector logpdf(const MatrixView& x) const override { return inner->logpdf(x); }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override { return inner->sample(n, rng); }
  DistributionPtr inner;
};

}  // namespace

TEST_CASE("every scenario's rows follow its true density") {
  // For rows from f, the mean of g / f is one for any density g that f covers.
  for (const std::string& name : scenario_names()) {
    const Scenario& scenario = find_scenario(name);
    if (scenario.design) continue;
    const Series data = simulate(scenario, 2, 8000, 1);
    const Matrix rows = data.x.middleRows(scenario.times / 2 * 8000, 8000);
    const DistributionPtr truth = scenario.truth(0.5, 2);
    Index peak = 0;
    const Vector log_truth = truth->logpdf(rows);
    log_truth.maxCoeff(&peak);
    const GaussianMixture probe({gaussian(1, rows.row(peak).transpose(), 0.09 * Matrix::Identity(2, 2))});
    CAPTURE(name);
    CHECK(std::abs((probe.logpdf(rows) - log_truth).array().exp().mean() - (name == "outliers" ? 0.95 : 1)) <= 0.12);
  }
}

TEST_CASE("every design's rows have the true centiles, and span all times") {
  for (const std::string& name : scenario_names()) {
    const Scenario& scenario = find_scenario(name);
    if (!scenario.design) continue;
    std::vector<double> levels;
    for (std::uint64_t seed = 0; seed < 200; ++seed) {
      const Series data = simulate(scenario, 1, 12, seed);
      REQUIRE((data.t.minCoeff() == 0 && data.t.maxCoeff() == 1));
      for (Index i = 0; i < data.size(); ++i) levels.push_back(scenario.truth(data.t[i], 1)->cdf(data.x.row(i))[0]);
    }
    CAPTURE(name);
    for (const double p : {0.03, 0.5, 0.97})
      CHECK(std::abs((to_vector(levels).array() < p).cast<double>().mean() - p) < 0.07 * std::sqrt(p * (1 - p)));
  }
}

TEST_CASE("quadrature and importance sampling agree with the exact L2 error") {
  for (const Index d : {1, 10}) {
    const DistributionPtr truth = find_scenario("paper").truth(0.2, d);
    const DistributionPtr other = find_scenario("paper").truth(0.23, d);
    const Scores exact = score(*other, *truth, 1);
    const Scores numerical = score(Opaque(other), *truth, 1);
    CHECK(std::abs(numerical.relative_l2 - exact.relative_l2) <= 1e-7 + 3 * numerical.relative_l2_se);
    CHECK(numerical.relative_l2_se <= 0.05 * exact.relative_l2);
    CHECK(std::abs(numerical.cdf_error - exact.cdf_error) <= (d == 1 ? 1e-6 : 0.015));
    CHECK(score(*truth, *truth, 1).relative_l2 <= 1e-7);
  }
}

}  // namespace driftmix
