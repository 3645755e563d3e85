#pragma once

#include <array>
#include <functional>

#include "core/math/runge_kutta.hpp"
#include "methods/drift/network.hpp"

// Points that follow dx = v(x) dt + noise dW. Each step of the classical Runge-Kutta method has half of its noise
// before it and half after.
namespace driftmix::drift {

/// Normal numbers, drawn once and then read from random places, which is much quicker than drawing each.
class NoisePool {
 public:
  NoisePool(Index rows, Index dim, Rng& rng);
  [[nodiscard]] Eigen::Map<const Batch> draw(Rng& rng) const;

 private:
  Index rows_;
  Index dim_;
  Eigen::VectorXf pool_;
};

/// The classical Runge-Kutta method on a batch, with room to work in.
class BatchStepper {
 public:
  static constexpr Tableau<float> method = Tableau<float>::rk4();

  /// `evaluate(stage, states, rates)` gives the rates at `method.c[stage]` of the step.
  void step(Batch& states, float width, const std::function<void(Index, const Batch&, Batch&)>& evaluate);
  /// Takes derivatives from after a step to before it, through `pull_back(stage, by_rates, by_states)`.
  void step_back(Batch& by_states, float width, const std::function<void(Index, const Batch&, Batch&)>& pull_back);

 private:
  [[nodiscard]] RungeKutta<float, Alone> sized_for(const Batch& states);

  Alone team_;
  Batch slopes_;
  Batch input_;
  Batch output_;
};

/// An interval as a network sees it.
struct Stretch {
  float duration;
  Index steps;
  float first_time;  ///< The network's input at the start, and at the end.
  float last_time;

  [[nodiscard]] float width() const { return duration / static_cast<float>(steps); }
  [[nodiscard]] float time_at(float share) const { return std::lerp(first_time, last_time, share); }
};

/// Carries a batch through a stretch, and then differentiates exactly the steps that it took.
class Passage {
 public:
  /// `network` must outlive it, and may change between passages.
  explicit Passage(const Network& network) : network_(network) {}

  void carry(Batch& states, const Stretch& stretch, const NoisePool& pool, Rng& rng);
  /// From a loss's derivatives by the final states, adds those by the parameters.
  void pull_back(Batch by_states, Parameters& gradient);

 private:
  struct Step {
    std::array<Network::Memo, BatchStepper::method.stages> memos;
    Batch shock_before;
    Batch shock_after;
  };

  const Network& network_;
  Stretch stretch_{};
  std::vector<Step> steps_;  ///< It may hold more than the last passage took.
  BatchStepper stepper_;
  Network::Scratch scratch_;
};

}  // namespace driftmix::drift
