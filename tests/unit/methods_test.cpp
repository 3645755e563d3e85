#include "analysis/uncertainty/bootstrap.hpp"
#include "analysis/uncertainty/conformal.hpp"
#include "core/base/strings.hpp"
#include "core/estimation/options.hpp"
#include "core/estimation/tuning.hpp"
#include "core/model/model_file.hpp"
#include "core/wrappers/standardised.hpp"
#include "driftmix/method.hpp"
#include "methods/moving/settings.hpp"
#include "simulation/scenario.hpp"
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

TEST_CASE("every method keeps the contract", "[slow]") {
  std::vector<std::pair<std::string, Settings>> variants{
      {"node", {{"preset", "published"}}},
      {"node", {{"solver", "dopri5"}, {"gradient", "adjoint"}, {"components", "3"}, {"ode_steps", "5"}}},
      {"moving", {{"loss", "mmd"}}}};
  for (const std::string& name : method_names())
    variants.emplace_back(name, name == "drift" ? Settings{{"steps", "20"}} : Settings{});
  for (const auto& variant : variants) {
    for (const ContractCheck& check : check_contract(find_method(variant.first), variant.second)) {
      CAPTURE(variant.first, format_settings(variant.second), check.name, check.dim, check.error, check.problem);
      CHECK(check.passed());
    }
  }
}

TEST_CASE("the contract catches a density that does not integrate to one") {
  Method broken = find_method("kde");
  broken.fit = [](const Problem& problem, const Options&) {
    const std::vector<std::vector<GaussianGroup>> half{{isotropic(0.5, 0, 1, problem.dim())}};
    return Fit{std::make_shared<InterpolatedMixtures>(Vector::Zero(1), half), {}};
  };
  broken.max_dim = 1;
  const std::vector<ContractCheck> checks = check_contract(broken);
  CHECK(contains(checks.at(2).name, "integrates to one"));
  CHECK_FALSE(checks.at(2).passed());
}

TEST_CASE("the contract catches a method that leaves its bounds") {
  Method careless = find_method("kde");
  careless.estimator = standardised(find_method("kde"));  // Without the warps that would keep it inside.
  careless.max_dim = 1;
  const std::vector<ContractCheck> checks = check_contract(careless);
  const auto bounds = std::ranges::find(checks, "no mass lies beyond a bound", &ContractCheck::name);
  REQUIRE(bounds != checks.end());
  CHECK_FALSE(bounds->passed());
}

TEST_CASE("degenerate data gives a finite model that reloads") {
  Rng rng(2);
  Matrix collinear = rng.normal_matrix(40, 1).replicate(1, 2);
  const std::map<std::string, Series> cases{
      {"two rows", {to_vector({0, 1}), to_vector({3, 4})}},
      {"one time", {Vector::Zero(30), rng.normal_matrix(30, 1)}},
      {"one row at a time", {Vector::LinSpaced(12, 0, 1), rng.normal_matrix(12, 1)}},
      {"fewer rows than dimensions", {to_vector({0, 0, 1, 1}), rng.normal_matrix(4, 6)}},
      {"repeated points",
       {Vector::LinSpaced(40, 0, 3.9).array().floor(), (rng.normal_matrix(40, 1).array() > 0).cast<double>()}},
      {"constant at each time",
       {Vector::LinSpaced(40, 0, 3.9).array().floor(), Vector::LinSpaced(40, 0, 3.9).array().floor()}},
      {"collinear", {Vector::LinSpaced(40, 0, 1.9).array().floor(), collinear}},
      {"a far outlier", {Vector::LinSpaced(40, 0, 1.9).array().floor(), collinear.col(0) + 1e9 * Vector::Unit(40, 7)}}};
  for (const std::string& name : method_names()) {
    for (const auto& entry : cases) {
      const Series& data = entry.second;
      if (data.dim() > find_method(name).max_dim) continue;
      CAPTURE(name, entry.first);
      Vector values;
      CHECK_NOTHROW(values = deserialise_model(serialise_model(fit(find_method(name), data))).logpdf(data.t, data.x));
      CHECK(values.allFinite());
    }
  }
}

TEST_CASE("fits and models name what they refuse") {
  const Series data = simulate(find_scenario("paper"), 1, 10, 1);
  const Method& mmd = find_method("mmdfit");
  check_refused([&] { (void)fit(mmd, {data.t, Vector::Ones(data.size())}); }, "'x1' is constant");
  check_refused([&] { (void)fit(mmd, data, {.settings = {{"componets", "3"}}}); }, "did you mean 'components'");
  check_refused([&] { (void)fit(mmd, data, {.settings = {{"components", "2.5"}}}); }, "whole number");
  check_refused(
      [&] {
        (void)fit(mmd, data, {.settings = {{"components", "2"}, {"ridge", "1,2,3"}}});
      },
      "3 values for 2 components");
  const Model model = fit(find_method("kde"), data);
  check_refused([&] { (void)model.at(1.5); }, "`extrapolate`");
  check_refused([&] { (void)model.weights(0.5); }, "no components");
  CHECK(model.extrapolating().at(1.5)->logpdf(data.x) == model.at(1)->logpdf(data.x));
}

TEST_CASE("the search walks uphill, within its budget, and leaves set options alone") {
  const std::vector<OptionSpec> specs{{.name = "a", .help = "", .fallback = "2", .search = {"1", "2", "3", "4", "5"}},
                                      {.name = "b", .help = "", .fallback = "2", .search = {"1", "2", "3"}}};
  const auto attempt = [](const Options& options) {
    return Trial{nullptr, -std::abs(options.real("a") - 4) - options.real("b")};
  };
  CHECK(tune({specs, {}}, attempt).options.all() == Settings{{"a", "4"}, {"b", "1"}});
  CHECK(tune({specs, {{"b", "3.0"}}}, attempt).options.all() == Settings{{"a", "4"}, {"b", "3"}});
  CHECK(tune({specs, {}}, attempt, 2).candidates == 2);
}

TEST_CASE("patience zero runs every step") {
  const Settings settings{{"preset", "published"}, {"patience", "0"}, {"steps", "95"}};
  const FitReport report =
      fit(find_method("mmdfit"), simulate(find_scenario("paper"), 1, 20, 1), {.settings = settings}).report();
  CHECK(report.options.at("steps") == "95");
  CHECK(report.options.at("components") == "10");
  CHECK(report.stop == "step limit");
  CHECK(report.candidates == 1);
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

TEST_CASE("a deep flow's log density stays moderate on new rows with long tails") {
  const Scenario& skew = find_scenario("skew");
  const Series fresh = simulate(skew, 5, 2000, 2);
  const Model model = fit(find_method("maf"), simulate(skew, 5, 50, 1), {.settings = {{"layers", "8"}}});
  CHECK(model.logpdf(fresh.t, fresh.x).mean() >= -8);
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

TEST_CASE("every method accepts the settings that it reports") {
  Rng rng(1);
  const Matrix stretched = rng.normal_matrix(300, 6) + 3 * rng.normal_matrix(300, 1) * Matrix::Ones(1, 6);
  const Vector t = Vector::NullaryExpr(300, [](Index row) { return static_cast<double>(row % 3); });
  for (const std::string& name : method_names()) {
    CAPTURE(name);
    const Method& method = find_method(name);
    const Series data(t, stretched.leftCols(std::min<Index>(method.max_dim, 6)));
    const Settings cheap = name.starts_with("maf") || name == "node" || name == "mmdfit" || name == "drift"
                               ? Settings{{"steps", "10"}}
                               : Settings{};
    const Settings chosen = fit(method, data, {.settings = cheap}).report().options;
    if (name == "moving") CHECK(chosen.at("covariance") == "factor");
    CHECK(std::isfinite(fit(method, data, {.settings = chosen}).logpdf(data.t, data.x).mean()));
  }
}

}  // namespace driftmix
