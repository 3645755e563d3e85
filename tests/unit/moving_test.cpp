#include <numbers>

#include "core/base/strings.hpp"
#include "core/data/snapshots.hpp"
#include "driftmix/model.hpp"
#include "driftmix/scenario.hpp"
#include "methods/moving/robust.hpp"
#include "methods/moving/settings.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

/// 600 rows that each have their own time, with unit noise around `mean(t, row)`.
Series own_times(Index dim, const std::function<double(double, Index)>& mean) {
  Rng rng(4);
  Series data(Vector::LinSpaced(600, 0, 1), rng.normal_matrix(600, dim));
  for (Index i = 0; i < data.size(); ++i) data.x.row(i).array() += mean(data.t[i], i);
  return data;
}

}  // namespace

TEST_CASE("the moving mixture's MMD gradient matches central differences") {
  Rng rng(8);
  const auto track = [&] {
    return Track{{{2, {}}, rng.normal_matrix(2, 3)},
                 {{1, {}}, rng.normal_matrix(1, 2)},
                 {{1, to_vector({0.4})}, 0.3 * rng.normal_matrix(1, 3)},
                 {{}, random_covariance(2, rng).reshaped()}};
  };
  const Snapshots data = group_by_count({Vector::LinSpaced(60, 0, 1), rng.normal_matrix(60, 2)}, 4);
  MovingDiscrepancy loss(MovingMixture({track(), track()}), data, 1);
  const Vector at = loss.parameters();
  Vector gradient;
  Vector unused;
  loss(at, gradient);
  check_gradient([&](const Vector& moved) { return loss(moved, unused); }, at, gradient);
}

TEST_CASE("moving follows curved paths that cross, and holds still where they do", "[slow]") {
  const auto path = [](double t, Index row) { return (row % 2 == 0 ? 6 : -6) * std::cos(3 * t); };
  const auto groups = fit(find_method("moving"), own_times(2, path)).components(0.9);
  REQUIRE(groups.size() == 2);
  CHECK(std::abs(std::abs(groups[0].means(0, 0)) - std::abs(path(0.9, 0))) <= 0.4);
  const Model still = fit(find_method("moving"), own_times(2, [](double, Index row) { return row % 2 == 0 ? 4 : -4; }));
  CHECK(still.report().options.at("means") == "fixed");
  CHECK(still.report().options.at("components") == "2");
}

TEST_CASE("moving splits a stretched component into plain ones while the others stay as they are", "[slow]") {
  for (const std::uint64_t seed : {1, 2, 3}) {  // Three paths and the outliers.
    const Model model = fit(find_method("moving"), simulate(find_scenario("outliers"), 5, 100, seed));
    CHECK(model.report().options.at("components") == "4");
  }
}

TEST_CASE("moving finds a component that appears, and a correlation that turns", "[slow]") {
  const Model late =
      fit(find_method("moving"), own_times(1, [](double t, Index row) { return t > 0.5 && row % 2 == 0 ? 8 : 0; }));
  CHECK(late.cdf(to_vector({0.1}), to_vector({4}))[0] >= 0.98);
  CHECK(std::abs(late.cdf(to_vector({0.9}), to_vector({4}))[0] - 0.5) <= 0.1);
  Series data = own_times(2, [](double, Index) { return 0; });
  const Eigen::ArrayXd correlation = 1.6 * data.t.array() - 0.8;
  data.x.col(1) = correlation * data.x.col(0).array() + (1 - correlation.square()).sqrt() * data.x.col(1).array();
  const Model turning = fit(find_method("moving"), data);
  REQUIRE(turning.weights(0).size() == 1);
  CHECK(turning.components(0)[0].covariance(0, 1) <= -0.55);
  CHECK(turning.components(1)[0].covariance(0, 1) >= 0.55);
}

TEST_CASE("a component of moving is capped at the widest that it is where it has weight") {
  const CurveMenu menu(Vector::LinSpaced(3, 0, 1), Vector::Constant(3, 100), 2, false);
  const auto through = [&](double first, double last) {
    return menu.fit(menu.line(), Vector::LinSpaced(3, first, last).transpose(), Vector::Ones(3));
  };
  MovingState state{
      {through(0, 0), through(5, 5)}, {through(0, 0), through(-12, 0)}, Covariances::unit(2, 1, menu, {})};
  state.covariances.scales[1] = through(9, 1);
  const MovingMixture mixture = moving::mixture_of(state, menu);
  CHECK(std::abs(mixture.tracks[1].log_scale(1)[0] - 1) < 0.01);
  CHECK(std::abs(mixture.tracks[1].log_scale(0)[0] - 1.5) < 0.01);
}

TEST_CASE("a component of moving does not collapse onto its only row at some time") {
  // The second group fades out after time 7. At time 10 one stray row is all that it can have.
  Rng rng(2);
  const Vector t = Vector::NullaryExpr(1100, [](Index row) { return std::floor(static_cast<double>(row) / 100); });
  Series data(t, rng.normal_matrix(1100, 10));
  for (Index row = 0; row < 800; row += 2) data.x.row(row).array() += 8;
  data.x.row(1099).array() += 14;
  const Model model = fit(find_method("moving"), data, {.settings = {{"components", "2"}}});
  for (const GaussianGroup& group : model.components(10)) CHECK(group.covariance.diagonal().mean() >= 0.5);
}

TEST_CASE("a fading component of moving does not shrink onto rows that lie close by chance") {
  // The paths of `merged` meet, and the spare component's two rows at the last time are nearly the same.
  const std::uint64_t seed = stable_hash("merged 10 50 73", 1);
  const Series data = simulate(find_scenario("merged"), 10, 50, seed);
  const Model model = fit(find_method("moving"), data, {.seed = stable_hash("fit", seed)});
  constexpr double true_variance = 2;
  for (const GaussianGroup& group : model.components(1)) CHECK(group.covariance.diagonal().mean() >= true_variance / 3);
}

TEST_CASE("a few rows in many dimensions get no component of moving whose factors pass through them", "[slow]") {
  // Sixth replicate of the study `beyond`, where eight rows once made a spike.
  const Series data = simulate(find_scenario("paper"), 50, 100, 3307302169822862374U);
  const Model model = fit(find_method("moving"), data, {.seed = 12287090416339509013U});
  for (const GaussianGroup& group : model.components(0.9)) CHECK(spectrum(group.covariance).values[0] >= 1);
}

TEST_CASE("the robust fit ignores outliers that wreck the likelihood's") {
  const Series data =
      own_times(1, [](double, Index row) { return row % 20 == 0 ? 20 + static_cast<double>(row % 7) * 9 : 0; });
  const auto mean = [&](const char* loss) {
    return fit(find_method("moving"), data, {.settings = {{"components", "1"}, {"loss", loss}}})
        .components(0.5)[0]
        .means(0, 0);
  };
  CHECK(std::abs(mean("mmd")) <= 0.15);
  CHECK(mean("likelihood") >= 1.5);
}

}  // namespace driftmix
