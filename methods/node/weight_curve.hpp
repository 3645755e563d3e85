#pragma once

#include "core/io/json.hpp"
#include "methods/node/formulas.hpp"
#include "methods/node/weight_network.hpp"

// Step 2 of the paper: mixture weights that follow a neural ODE.
namespace driftmix {

[[nodiscard]] Vector to_simplex(const VectorView& state, OdeState kind);

/// A trained ODE's solution. Outside its grid of times it keeps the value at the nearer end.
class WeightCurve {
 public:
  WeightCurve(WeightNetwork network, OdeState kind, Vector grid, OdeOptions solver);
  [[nodiscard]] static WeightCurve load(const Json& saved, Index components);

  [[nodiscard]] Vector operator()(double t) const;
  [[nodiscard]] const WeightNetwork& network() const { return network_; }
  [[nodiscard]] Json save() const;

 private:
  WeightNetwork network_;
  OdeState kind_;
  Vector grid_;
  OdeOptions solver_;
  Matrix states_;  ///< At the grid, so that any other time is one short step away.
};

}  // namespace driftmix
