#include "methods/node/weight_curve.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {

Vector to_simplex(const VectorView& state, OdeState kind) {
  Vector weights(state.size());
  node::state_to_weights(kind, state.data(), state.size(), weights.data());
  return weights;
}

WeightCurve::WeightCurve(WeightNetwork network, OdeState kind, Vector grid, OdeOptions solver)
    : network_(std::move(network)),
      kind_(kind),
      grid_(std::move(grid)),
      solver_(solver),
      states_(OdeSolver(network_, solver_).solve(network_.start(), grid_)) {}

Vector WeightCurve::operator()(double t) const {
  const Bracket at = bracket(grid_, t);
  if (at.share == 0) return to_simplex(states_.col(at.left), kind_);
  OdeSolver solver(network_, solver_);
  return to_simplex(solver.solve(states_.col(at.left), Eigen::Vector2d(grid_[at.left], t)).col(1), kind_);
}

Json WeightCurve::save() const {
  Json saved{{"state", kind_ == OdeState::logits ? "logits" : "weights"},
             {"solver", solver_.method == OdeMethod::rk4 ? "rk4" : "dopri5"},
             {"tolerance", solver_.tolerance},
             {"grid", save_vector(grid_)},
             {"hidden", network_.hidden()},
             {"network", save_vector(network_.parameters)}};
  if (network_.layers() > 1) saved["layers"] = network_.layers();
  return saved;
}

WeightCurve WeightCurve::load(const Json& saved, Index components) {
  const Index layers = saved.contains("layers") ? load_integer(saved, "layers", 1, 4) : 1;
  WeightNetwork network(components, load_integer(saved, "hidden", 1, 1024), layers);
  network.parameters = load_vector(saved, "network", network.parameter_count());
  const std::string state = saved.at("state");
  const std::string method = saved.at("solver");
  const OdeOptions solver{method == "rk4" ? OdeMethod::rk4 : OdeMethod::dopri5, saved.at("tolerance")};
  Vector grid = load_times(saved, "grid");
  expect(state == "logits" || state == "weights", "'state' is neither logits nor weights");
  expect(method == "rk4" || method == "dopri5", "'solver' is neither rk4 nor dopri5");
  expect(solver.tolerance >= 1e-12 && grid.size() <= 4096, "the solver's tolerance or grid is out of range");
  expect(network.parameters.cwiseAbs().maxCoeff() < 1e12, "'network' holds a number out of range");
  return {std::move(network), state == "logits" ? OdeState::logits : OdeState::weights, std::move(grid), solver};
}

}  // namespace driftmix
