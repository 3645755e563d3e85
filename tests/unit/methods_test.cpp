#include "casestudy/read/units.hpp"
#include "core/base/strings.hpp"
#include "core/estimation/options.hpp"
#include "core/model/model_file.hpp"
#include "driftmix/method.hpp"
#include "methods/moving/settings.hpp"
#include "simulation/scenario.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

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
