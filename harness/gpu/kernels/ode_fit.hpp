#pragma once

#include "core/math/runge_kutta.hpp"
#include "harness/gpu/kernels/mixture.hpp"
#include "methods/node/formulas.hpp"

namespace driftmix::gpu {

/// `fit_weight_curve` by RK4, on the grid of the scored times. The warm start is in double precision, as its ridge is
/// too small for single.
struct OdeFit {
  node::OutputRegression regression;
  const Real* targets;  ///< Weights for each observed time.
  PerTime<Real> importance;
  std::array<Real, scored_times> grid;
  Tableau<Real> method;
  int steps;
  double rate;
  Rows held_out;
  Mixture<Real> fit;  ///< It gets weights for each scored time.
  Real* parameters;   ///< With the first layer set.

  Real* work;               ///< `work_size()`
  double* regression_work;  ///< `regression.work_size()` for each state.
  double score = 0;
  Deadline deadline{};

  [[nodiscard]] DRIFTMIX_PORTABLE Index work_size() const { return memo_offset(scored_times - 1, 0); }

  DRIFTMIX_PORTABLE void run(const Block& block) {
    const Index size = layout().size();
    Real* best = work + size;
    block.split(2 * size, [&](Index i) { work[2 * size + i] = 0; });
    block.each(k(),
               [&](Index s) { regression.fit(s, targets, regression_work + s * regression.work_size(), parameters); });
    AdamRule<Real> adam;
    double least = HUGE_VAL;
    for (int step = 0; step <= steps; ++step) {
      if (deadline.has_passed(block)) return;
      integrate(block, parameters);
      const double value = loss(block);
      if (value < least || step == 0) block.split(size, [&](Index i) { best[i] = parameters[i]; });
      least = std::min(least, value);
      backpropagate(block);
      adam.next_step(node::rate_at(rate, step, steps));
      block.each(size,
                 [&](Index i) { adam.update(parameters[i], gradient()[i], work[2 * size + i], work[3 * size + i]); });
    }
    integrate(block, best);
    block.each(scored_times,
               [&](Index i) { node::state_to_weights(regression.kind, state(i), k(), fit.after(i).weights); });
    const double found = held_out_score(block, fit, 2, held_out);
    block.once([&] { score = found; });
  }

 private:
  [[nodiscard]] DRIFTMIX_PORTABLE const NetworkLayout& layout() const { return regression.layout; }
  [[nodiscard]] DRIFTMIX_PORTABLE Index k() const { return layout().states; }

  // `work` holds the gradient, the best parameters and Adam's moments; then the states, the loss's derivatives by the
  // observed ones, the solver's stages and its next state; then each stage's memo.
  [[nodiscard]] DRIFTMIX_PORTABLE Real* gradient() const { return work; }
  [[nodiscard]] DRIFTMIX_PORTABLE Index state_offset(Index i) const { return 4 * layout().size() + i * k(); }
  [[nodiscard]] DRIFTMIX_PORTABLE Real* state(Index i) const { return work + state_offset(i); }
  [[nodiscard]] DRIFTMIX_PORTABLE Real* by_state(Index time) const { return state(scored_times + time); }
  [[nodiscard]] DRIFTMIX_PORTABLE RungeKutta<Real, Block> solver(const Block& block) const {
    return {block, method, k(), by_state(observed_times), by_state(observed_times + method.stages)};
  }
  [[nodiscard]] DRIFTMIX_PORTABLE Index memo_offset(Index step, Index stage) const {
    return state_offset(scored_times + observed_times + method.stages + 1) +
           (step * method.stages + stage) * layout().memo_size();
  }

  DRIFTMIX_PORTABLE void integrate(const Block& block, const Real* network) const {
    const RungeKutta<Real, Block> stepper = solver(block);
    block.split(k(), [&](Index s) { state(0)[s] = network[layout().start_offset() + s]; });
    for (Index i = 0; i + 1 < scored_times; ++i) {
      stepper.step(grid[i], grid[i + 1] - grid[i], state(i), [&](Index stage, Real t, const Real* y, Real* slope) {
        layout().evaluate(block, network, t, y, slope, work + memo_offset(i, stage));
      });
      block.split(k(), [&](Index s) { state(i + 1)[s] = stepper.next[s]; });
    }
    block.sync();
  }

  /// It also sets the gradient to the penalty's, and the derivatives by the observed states.
  DRIFTMIX_PORTABLE double loss(const Block& block) const {
    const auto decay = static_cast<Real>(regression.decay);
    const double penalty = block.sum(layout().size(), [&](Index i) {
      gradient()[i] = layout().penalised(i) ? 2 * decay * parameters[i] : 0;
      return gradient()[i] * parameters[i] / 2;
    });
    return penalty + block.sum(observed_times, [&](Index time) {
      return node::target_loss(regression.kind, state(2 * time), targets + time * k(), importance[time], k(),
                               by_state(time));
    });
  }

  DRIFTMIX_PORTABLE void backpropagate(const Block& block) const {
    Real* carried = by_state(observed_times - 1);
    for (Index i = scored_times - 2; i >= 0; --i) {
      solver(block).step_back(grid[i + 1] - grid[i], carried, [&](Index stage, const Real* cotangent, Real* by_input) {
        layout().pull_back(block, parameters, work + memo_offset(i, stage), cotangent, by_input, gradient());
      });
      if (i % 2 == 0) block.split(k(), [&](Index s) { carried[s] += by_state(i / 2)[s]; });
    }
    block.each(k(), [&](Index s) { gradient()[layout().start_offset() + s] += carried[s]; });
  }
};

}  // namespace driftmix::gpu
