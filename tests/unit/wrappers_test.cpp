#include <numbers>
#include <set>

#include "core/io/json.hpp"
#include "core/model/model_file.hpp"
#include "core/wrappers/adjusted.hpp"
#include "core/wrappers/average.hpp"
#include "core/wrappers/cycle.hpp"
#include "core/wrappers/placed.hpp"
#include "core/wrappers/point_masses.hpp"
#include "core/wrappers/rounded.hpp"
#include "core/wrappers/warp.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

/// N(3 + t, (0.2 + 0.1 t)^2), which answers every query.
struct Widening final : Process {
  static double mean(double t) { return 3 + t; }
  static double deviation(double t) { return 0.2 + 0.1 * t; }

  [[nodiscard]] DistributionPtr at(double t) const override {
    return make_mixture({gaussian(1, to_vector({mean(t)}), to_vector({std::pow(deviation(t), 2)}))});
  }
  [[nodiscard]] Json save() const override { return {}; }
  [[nodiscard]] bool has_components() const override { return true; }
  [[nodiscard]] bool forecasts() const override { return true; }
  [[nodiscard]] std::optional<CentileDoubt> doubt(const Context& /*context*/, Index /*value*/) const override {
    return CentileDoubt{0.01, 0.02, 0.03, 0};
  }
  [[nodiscard]] std::optional<Vector> location_errors(const Context& /*context*/) const override {
    return to_vector({0.1});
  }
  [[nodiscard]] std::optional<Matrix> velocity(const Context& context, const MatrixView& x) const override {
    return Matrix(1 + 0.1 * (x.array() - mean(context.t)) / deviation(context.t));
  }
};

/// A covariate whose effects on the location, the scale and the skew all change with time.
Adjustments changing_effects() {
  const Axis time{Axis::time, SplineBasis{1}};
  const AdditiveBasis basis({{}, {time}, {Axis{0, SplineBasis{1}}, time}});
  const auto function = [](double level, double effect) {
    return AdditiveFunction{Matrix{{level, 0, 0, 0, 0, effect, 3 * effect}}, Vector::Zero(1)};
  };
  return {basis, {{"x", 0, 1, function(3.5, 0.4), function(-1, 0.2), function(0, 0.1)}}};
}

std::map<std::string, ProcessPtr> every_wrapper(const ProcessPtr& inner) {
  const Warp logarithm{{0, HUGE_VAL}, 0, 1, 100};
  const Json faces{{"bounds", {{{"low", 0}}}},
                   {"faces", {{{"pattern", "."}, {"of", {}}}, {{"pattern", "l"}, {"of", {}}}}},
                   {"log_odds", save_spline({{}, to_vector({5, -5})})}};
  return {{"fit", place("kde", {-1, 2, to_vector({5}), to_vector({3})}, inner)},
          {"warped", unwarp(inner, {logarithm})},
          {"rounded", rounded(inner, {Rounding{{.per_unit = 1e6, .ends = {0, HUGE_VAL}}, logarithm}})},
          {"cycle", roll_up(inner)},
          {"adjusted", adjusted(inner, changing_effects())},
          {"average", average({inner, inner}, Vector::Zero(1), to_vector({0.3, 0.7}))},
          {"piles", load_point_masses(faces, 1, [&](const Json&, Index) { return inner; })}};
}

}  // namespace

TEST_CASE("every wrapper passes every query on, in its own units") {
  const std::map<std::string, ProcessPtr> wrappers = every_wrapper(std::make_shared<Widening>());
  for (const std::string& kind : wrapper_names()) {
    CAPTURE(kind);
    if (kind == "joined") continue;  // It has several values, and panel_test.cpp asks it.
    const Process& wrapper = *wrappers.at(kind);
    const Context context{.t = 0.4, .covariates = to_vector({0.8})};
    CHECK(wrapper.forecasts());
    CHECK(wrapper.doubt(context, 0).value().scale == 0.02);
    CHECK(wrapper.location_errors(context).has_value());

    // The velocity of a single value is that of its quantiles.
    const Vector p = to_vector({0.1, 0.5, 0.9});
    const auto quantiles = [&](double t) { return wrapper.given(context.at(t))->quantile(p); };
    const Vector slopes = (quantiles(0.41) - quantiles(0.39)) / 0.02;
    CHECK(gap(wrapper.velocity(context, quantiles(0.4)).value(), slopes) < 1e-3 * slopes.norm());

    // A component lies at the median, where no covariate acts.
    REQUIRE(wrapper.has_components() == (kind != "average"));
    if (!wrapper.has_components()) continue;
    const double median = wrapper.given({.t = 0.4, .covariates = to_vector({0})})->quantile(p)[1];
    CHECK(std::abs(wrapper.components(0.4).at(0).means(0, 0) / median - 1) < 1e-3);
  }
}

TEST_CASE("a wrapper claims no answer that its process lacks") {
  const std::vector<GaussianGroup> plain{gaussian(1, to_vector({3}), to_vector({0.1}))};
  for (const auto& entry : every_wrapper(
           std::make_shared<InterpolatedMixtures>(Vector::Zero(1), std::vector<std::vector<GaussianGroup>>{plain}))) {
    CAPTURE(entry.first);
    const Context context{.t = 0.4, .covariates = to_vector({0.8})};
    CHECK_FALSE(entry.second->forecasts());
    CHECK_FALSE(entry.second->has_components());
    CHECK_FALSE(entry.second->doubt(context, 0));
    CHECK_FALSE(entry.second->velocity(context, to_vector({3})));
  }
}

TEST_CASE("a line's trend goes on, a wave's dies away, and the spread grows with the doubt") {
  const auto forecaster = [](const char* method, const std::function<double(double)>& mean) {
    Series data(Vector::LinSpaced(400, 0, 10), Rng(6).normal_matrix(400, 1));
    data.x += data.t.unaryExpr(mean);
    return deserialise_model(serialise_model(fit(find_method(method), data))).forecasting();
  };
  const auto quartiles = [](const Model& model, double t) {
    return model.at(t)->quantile(Eigen::Vector3d(0.25, 0.5, 0.75));
  };
  const auto width = [&](const Model& model, double t) { return quartiles(model, t)[2] - quartiles(model, t)[0]; };
  for (const char* method : {"smooth", "auto"}) {
    const Model line = forecaster(method, [](double t) { return 2 * t; });
    CHECK(std::abs(quartiles(line, 15)[1] - 30) < 0.7);
    CHECK(gap(quartiles(line, 10 + 1e-6), quartiles(line, 10)) < 1e-4);
    CHECK(width(line, 15) > width(line, 10));
    CHECK(width(line, 15) < 1.5 * width(line, 10));
    const Model wave = forecaster(method, [](double t) { return 4 * std::sin(2 * t); });
    CHECK(std::abs(quartiles(wave, 20)[1]) < 8);
    CHECK(width(wave, 12) > 3 * width(wave, 10));
  }
  const Series data(Vector::LinSpaced(40, 0, 1), Rng(6).normal_matrix(40, 1));
  check_refused([&] { (void)fit(find_method("kde"), data).forecasting(); }, "'drift', 'smooth' or 'auto' can");
  check_refused([&] { (void)fit(find_method("smooth"), data).velocity({0.5}, data.x); }, "fit 'drift'");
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

}  // namespace driftmix
