#include "core/math/statistics.hpp"
#include "methods/mmd/equations.hpp"
#include "methods/node/equations.hpp"
#include "methods/node/training.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {
namespace {

node::equations::Parameters parameters_of(WeightNetwork& network) {
  const Index k = network.size();
  const Matrix first = network.first_layer();
  return {first.leftCols(k),     first.col(k),   first.col(k + 1), network.second_layer().transpose(),
          network.output_bias(), network.start()};
}

/// Three weights that wander, seen with noise at eleven times.
CurveTargets wandering_targets(std::uint64_t seed) {
  Rng rng(seed);
  CurveTargets targets{Vector::LinSpaced(11, 0, 1), Matrix(3, 11), Vector::Ones(11)};
  for (Index i = 0; i < 11; ++i) {
    const double t = targets.times[i];
    targets.weights.col(i) =
        softmax(to_vector({2 - 4 * t, 1.5 * std::sin(6 * t), 4 * t * t - 2}) + 0.3 * rng.normal_matrix(3, 1));
  }
  return targets;
}

/// The least loss that training reaches from the least-squares start, over the loss at that start.
double loss_after_adam(const CurveTargets& targets, const CurveSettings& settings) {
  const auto loss = [&](const WeightNetwork& network) {
    Vector gradient;
    return CurveLoss(network, targets, settings)(gradient);
  };
  return loss(fit_weight_curve(targets, settings).network()) / loss(warm_start(targets, settings));
}

CurveTargets wavy_targets(const Vector& times) {
  const auto logits = [](double t) { return Eigen::Vector3d(2 * std::sin(9 * t), 3 * t, 0); };
  Rng rng(1);
  CurveTargets targets{times, Matrix(3, times.size()), Vector::Ones(times.size())};
  for (Index i = 0; i < times.size(); ++i)
    targets.weights.col(i) = softmax(logits(times[i]) + 0.2 * rng.normal_matrix(3, 1));
  return targets;
}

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

TEST_CASE("the ODE's fast loss is the paper's") {
  CurveTargets targets = wandering_targets(1);
  targets.importance = Vector::LinSpaced(11, 0.5, 1.5);
  for (const OdeState state : {OdeState::logits, OdeState::weights}) {
    WeightNetwork network(3, 5);
    network.parameters = Rng(3).normal_matrix(network.parameter_count(), 1);
    CurveLoss fast(network, targets, {.state = state, .decay = 0.01});
    Vector gradient;
    const double expected = node::equations::loss(parameters_of(network), targets, fast.grid(), state, 0.01);
    CHECK(std::abs(fast(gradient) / expected - 1) <= 1e-12);
  }
}

TEST_CASE("Adam lowers the loss of the ODE's least-squares start, by 5% to 20%") {
  for (const double decay : {1e-9, 1e-7, 3e-6, 1e-4, 3e-3}) {  // Those that `node` searches.
    for (const std::uint64_t seed : {1, 2, 3}) {
      const double left = loss_after_adam(wandering_targets(seed), {.decay = decay});
      CAPTURE(decay, seed);
      CHECK(left < 0.95);
      CHECK(left > 0.8);
    }
  }
}

TEST_CASE("a wide network that is taken locally has the loss, the gradient and the fit of the whole one") {
  const double power = GENERATE(1.0, 2.5);  // Even times, and very uneven ones.
  const OdeState state = GENERATE(OdeState::logits, OdeState::weights);
  const CurveTargets targets = wavy_targets(Vector::LinSpaced(36, 0, 1).array().pow(power));
  const CurveSettings local{.state = state, .steps = 10};
  const CurveSettings whole{.state = state, .steps = 10, .local = false};
  WeightNetwork network = warm_start(targets, local);
  network.parameters += 0.01 * Rng(2).normal_matrix(network.parameter_count(), 1);
  Vector found;
  Vector expected;
  const double loss = CurveLoss(network, targets, whole)(expected);
  CHECK(std::abs(CurveLoss(network, targets, local, true)(found) / loss - 1) < 1e-4);
  CHECK(gap(found, expected) < 1e-4 * expected.cwiseAbs().maxCoeff());
  const WeightCurve fast = fit_weight_curve(targets, local);
  const WeightCurve plain = fit_weight_curve(targets, whole);
  for (const double t : Vector(Vector::LinSpaced(50, 0, 1))) CHECK(gap(fast(t), plain(t)) < 1e-3);
}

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

}  // namespace driftmix
