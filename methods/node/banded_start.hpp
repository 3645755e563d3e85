#pragma once

#include "methods/node/formulas.hpp"
#include "methods/node/weight_network.hpp"

namespace driftmix {

/// `regression.fit` for every state of `network`, at a cost that is linear in its width. The integrals of the hidden
/// units are ramps, whose second differences are hats that overlap only their neighbours. In that basis the normal
/// equations are banded. `first_time` is where the ODE starts.
void fit_outputs_banded(const node::OutputRegression& regression, const Matrix& targets, double first_time,
                        WeightNetwork& network);

/// log(2 cosh x), the integral of tanh.
[[nodiscard]] inline double log_cosh(double x) { return std::abs(x) + std::log1p(std::exp(-2 * std::abs(x))); }

}  // namespace driftmix
