#include "core/data/snapshots.hpp"
#include "methods/flow/network.hpp"
#include "methods/moving/robust.hpp"
#include "methods/node/training.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

CurveTargets example_targets() {
  return {to_vector({0, 0.2, 0.3, 0.7, 1}),
          Matrix{{0.9, 0.5, 0.2, 0, 0}, {0.1, 0.5, 0.7, 0.4, 0.1}, {0, 0, 0.1, 0.6, 0.9}},
          to_vector({1, 0.5, 1.5, 1, 1})};
}

void check_curve_gradient(WeightNetwork network, const CurveSettings& settings) {
  const Vector at = network.parameters;
  CurveLoss loss(network, example_targets(), settings);
  Vector gradient;
  loss(gradient);
  check_gradient(
      [&](const Vector& moved) {
        Vector unused;
        network.parameters = moved;
        return loss(unused);
      },
      at, gradient);
}

}  // namespace

TEST_CASE("the ODE's gradient matches central differences, through the steps and by the adjoint") {
  for (const OdeState state : {OdeState::logits, OdeState::weights}) {
    for (const OdeMethod method : {OdeMethod::rk4, OdeMethod::dopri5}) {
      for (const bool adjoint : {false, true}) {
        WeightNetwork network(3, 5);
        network.parameters = Rng(3).normal_matrix(network.parameter_count(), 1);
        CAPTURE(static_cast<int>(state), static_cast<int>(method), adjoint);
        check_curve_gradient(network, {.state = state, .solver = {method, 1e-11}, .adjoint = adjoint, .decay = 1e-3});
      }
    }
  }
}

TEST_CASE("the gradient of a deep network's ODE matches central differences") {
  Rng rng(3);
  check_curve_gradient(WeightNetwork::random({3, 5, 3}, rng), {.decay = 1e-3});
}

TEST_CASE("a deep weight curve meets its targets from a random start, and loads again") {
  const CurveTargets targets = example_targets();
  const CurveSettings deep{.hidden = 16, .steps = 800, .rate = 0.02, .decay = 1e-9, .layers = 2};
  const WeightCurve curve = WeightCurve::load(fit_weight_curve(targets, deep).save(), 3);
  for (Index i = 0; i < 5; ++i) CHECK(gap(curve(targets.times[i]), targets.weights.col(i)) <= 0.05);
}

TEST_CASE("a weight curve meets its targets and stays on the simplex") {
  const CurveTargets targets = example_targets();
  for (const OdeState state : {OdeState::logits, OdeState::weights}) {
    const WeightCurve curve = fit_weight_curve(targets, {.state = state, .decay = 1e-9});
    for (Index i = 0; i < 5; ++i) CHECK(gap(curve(targets.times[i]), targets.weights.col(i)) <= 0.02);
    for (const double t : Vector(Vector::LinSpaced(57, 0, 1))) {
      CHECK(curve(t).minCoeff() >= 0);
      CHECK(std::abs(curve(t).sum() - 1) <= 1e-14);
    }
  }
}

TEST_CASE("the flow's gradient matches central differences") {
  for (const FlowShape shape : {FlowShape{3, 3, 7, 1}, FlowShape{3, 3, 7, 3}, FlowShape{3, 3, 7, 3, 1}}) {
    Rng rng(5);
    const Floats mask = flow_mask(shape);
    const Floats at =
        (initial_flow(shape, rng) + 0.1F * rng.normal_matrix(mask.size(), 1).cast<float>()).cwiseProduct(mask);
    FlowBatch batch(shape, 32);
    batch.set_times(Floats::LinSpaced(32, 0, 1));
    batch.points() = rng.normal_matrix(32, 3).cast<float>();
    const Floats weights = Floats::LinSpaced(32, 0.5, 1.5) / 32;
    Floats gradient;
    batch.forward(at);
    batch.backward(at, weights, gradient);
    const auto loss = [&](const Floats& moved) {
      return -batch.forward(moved).cast<double>().dot(weights.cast<double>());
    };
    Vector slopes(at.size());
    for (Index i = 0; i < at.size(); ++i) {
      const Floats step = 5e-4F * Floats::Unit(at.size(), i);  // Between the rounding of floats and the kinks of ReLUs.
      slopes[i] = (loss(at + step) - loss(at - step)) / 1e-3;
    }
    CAPTURE(shape.components, shape.reach);
    CHECK((slopes - gradient.cast<double>()).norm() <= 0.005 * slopes.norm());
  }
}

TEST_CASE("a flow's masks hide each coordinate from its own and earlier outputs") {
  const FlowShape shape{4, 1, 9, 2};
  Rng rng(6);
  const Floats parameters = (0.3F * rng.normal_matrix(shape.size(), 1).cast<float>()).cwiseProduct(flow_mask(shape));
  FlowBatch batch(shape, 32);
  for (Index j = 0; j < 4; ++j) {
    batch.forward(parameters);
    const FloatMatrix before = batch.conditionals();
    batch.points().col(j).array() += 1;
    batch.forward(parameters);
    for (Index o = 0; o < before.cols(); ++o) CHECK((before.col(o) == batch.conditionals().col(o)) == (o % 4 <= j));
  }
}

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

}  // namespace driftmix
