#pragma once

#include "driftmix/base.hpp"

// Where a component has no rows, nothing holds its mean, and a polynomial or a spline runs off. The prior here says
// that it then keeps its distance from the mean of all rows, as it was at the nearest times where it had some.
namespace driftmix::moving {

/// The targets for a component's mean at each time, and the rows behind them.
struct Targets {
  Matrix centres;
  Vector mass;
};

/// Adds the prior to a component's own targets. `all` are those of all rows together.
[[nodiscard]] Targets anchored(Targets own, const Targets& all);

}  // namespace driftmix::moving
