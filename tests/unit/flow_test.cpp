#include "casestudy/read/units.hpp"
#include "driftmix/model.hpp"
#include "driftmix/scenario.hpp"
#include "methods/flow/network.hpp"
#include "tests/unit/support.hpp"

namespace driftmix {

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

TEST_CASE("a deep flow's log density stays moderate on new rows with long tails") {
  const Scenario& skew = find_scenario("skew");
  const Series fresh = simulate(skew, 5, 2000, 2);
  const Model model = fit(find_method("maf"), simulate(skew, 5, 50, 1), {.settings = {{"layers", "8"}}});
  CHECK(model.logpdf(fresh.t, fresh.x).mean() >= -8);
}

}  // namespace driftmix
