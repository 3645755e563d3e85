#include <numbers>
#include <set>

#include "analysis/diagnosis/diagnosis.hpp"
#include "analysis/scoring/held_out_scores.hpp"
#include "analysis/scoring/sample_scores.hpp"
#include "core/data/dependence.hpp"
#include "core/estimation/tuning.hpp"
#include "core/wrappers/warp.hpp"
#include "methods/auto/stacking.hpp"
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

TEST_CASE("a warp inverts, and its slope is its derivative") {
  const Vector values = Vector::LinSpaced(50, 0.02, 0.98);
  for (const Interval interval : {Interval{0, HUGE_VAL}, Interval{-HUGE_VAL, 1}, Interval{0, 1}}) {
    for (const double power : warp_powers) {
      const Warp warp = Warp::around(values, interval, power);
      for (const double x : {0.001, 0.3, 0.999}) {
        CHECK(std::abs(warp.inverse(warp(x)) - x) < 1e-9);
        CHECK(std::abs((warp(x + 1e-7) - warp(x - 1e-7)) / 2e-7 / warp.slope(x) - 1) < 1e-5);
      }
      double before = interval.low;
      for (const double y : {-HUGE_VAL, -1e30, -1e4, -30.0, -1.0, 0.0, 1.0, 30.0, 1e4, 1e30, HUGE_VAL}) {
        const double x = warp.inverse(y);
        CHECK((x > interval.low && x >= before && x < interval.high));
        before = x;
      }
    }
  }
}

TEST_CASE("a wide search leaves a trap, and of two that tie it takes the simpler") {
  const OptionSpec size{.name = "size",
                        .help = "",
                        .kind = OptionSpec::integer,
                        .fallback = "4",
                        .min = 1,
                        .max = 9,
                        .search = {"1", "2", "3", "4", "5"}};
  const std::array scores{0.0, 1.0, 1.0, -1.0, 0.5, 0.0};
  const auto attempt = [&](const Options& options) { return Trial{nullptr, scores.at(options.integer("size"))}; };
  const WideSearch wide{.openings = {{{"size", "2"}}},
                        .parameters = [](const Options& options) { return options.real("size"); }};
  CHECK(tune(Options({size}, {}), attempt).options.integer("size") == 4);
  CHECK(tune_widely(Options({size}, {}), attempt, 12, wide).options.integer("size") == 1);
}

}  // namespace driftmix
