#include <numbers>
#include <set>

#include "analysis/diagnosis/integral.hpp"
#include "analysis/scoring/held_out_scores.hpp"
#include "analysis/scoring/holdout.hpp"
#include "core/data/dependence.hpp"
#include "core/data/splitter.hpp"
#include "core/io/json.hpp"
#include "core/math/small_matrix.hpp"
#include "driftmix/scenario.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

/// 100 subjects at 10 times, whose own levels have the variance `between`. The noise has a variance of one.
Series panel_rows(double between) {
  Rng rng(1, "panel");
  Series rows(Vector(1000), rng.normal_matrix(1000, 1));
  const Vector levels = std::sqrt(between) * rng.normal_matrix(100, 1);
  for (Index i = 0; i < rows.size(); ++i) {
    rows.subject.push_back(i % 100);
    rows.t[i] = std::floor(static_cast<double>(i) / 100);
    rows.x(i, 0) += levels[i % 100];
  }
  return rows;
}

Standing standing_of_gamlss(const Series& rows) {
  const CrossValidation holdouts(rows, {}, {.left_out = 0});
  Standing standing;
  for (Index i = 0; i < holdouts.size(); ++i) {
    const Holdout travelled = Holdout::load(holdouts.at(i).save());
    standing.add(HeldOutScores::load(score_holdout(find_method("gamlss"), {}, travelled, [] { return 0.0; }).save()));
  }
  return standing;
}

}  // namespace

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

TEST_CASE("held-out scores of Gaussian rows match their closed forms") {
  const Standing standing = standing_of_gamlss(panel_rows(0));
  const Estimate log_density = standing.mean(HeldOutScores::log_density);
  CHECK(standing.rows() == 1000);
  CHECK(std::abs(log_density.mean + 1.419) < 0.07);
  CHECK(std::abs(log_density.error - std::sqrt(0.5 / 1000)) < 0.005);
  CHECK(std::abs(standing.mean(HeldOutScores::energy).mean - std::numbers::inv_sqrtpi) < 0.04);
  CHECK(std::abs(standing.mean(HeldOutScores::pinball).mean - 0.2174) < 0.015);  // The mean density at the centiles.
  CHECK(standing.calibration_error() < 0.03);
  CHECK(standing.worst_log_density < -4);
}

TEST_CASE("folds keep subjects whole, and standard errors count subjects") {
  Series rows = panel_rows(25);
  const CrossValidation holdouts(rows, {}, {.left_out = 0});
  for (Index i = 0; i < holdouts.size(); ++i) {
    const Holdout holdout = holdouts.at(i);
    const std::set<Index> tested(holdout.test.subject.begin(), holdout.test.subject.end());
    CHECK(tested.size() == 20);
    CHECK(std::ranges::none_of(holdout.train.subject, [&](Index subject) { return tested.contains(subject); }));
  }
  CHECK(design_effect(rows) > 2);
  CHECK(design_effect(panel_rows(0)) < 1.2);
  const double by_subject = standing_of_gamlss(rows).mean(HeldOutScores::log_density).error;
  rows.subject.clear();
  CHECK(by_subject > 2.5 * standing_of_gamlss(rows).mean(HeldOutScores::log_density).error);
}

TEST_CASE("a holdout with other groups and relative weights survives its journey") {
  Series rows = simulate(find_scenario("paper"), 1, 20, 1);
  for (Index row = 0; row < rows.size(); ++row) rows.group.push_back(row % 2);
  rows.weight_kind = WeightKind::relative;
  const CrossValidation holdouts(rows, {}, {.left_out = 0}, {"arm", {"a", "b"}});
  REQUIRE(holdouts.size() == 10);
  const Holdout last = Holdout::load(parse_json(dump_json(holdouts.at(9).save())));
  CHECK(holdouts.group_of(9) == 1);
  CHECK(last.train.size() + last.test.size() == 110);
  CHECK(last.others.x.sum() == rows.select(rows_in_fold(rows.group, 0)).sorted().x.sum());
  CHECK(!last.train.has_counts());
}

}  // namespace driftmix
