#pragma once

#include <array>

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

inline constexpr std::array<float, 4> stage_places{0, 0.5F, 0.5F, 1};
inline constexpr std::array<float, 4> stage_shares{1 / 6.0F, 1 / 3.0F, 1 / 3.0F, 1 / 6.0F};

/// One step of `width`. `evaluate(stage, states, rates)` gives the rates at `stage_places[stage]` of the step.
template <class Evaluate>
void runge_kutta_step(Batch& states, float width, Evaluate evaluate) {
  const Batch start = states;
  Batch probe = start;
  Batch rates;
  for (std::size_t stage = 0; stage < stage_places.size(); ++stage) {
    if (stage > 0) probe = start + width * stage_places[stage] * rates;
    evaluate(stage, probe, rates);
    states += width * stage_shares[stage] * rates;
  }
}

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
    std::array<Network::Memo, stage_places.size()> memos;
    Batch shock_before;
    Batch shock_after;
  };

  const Network& network_;
  Stretch stretch_{};
  std::vector<Step> steps_;  ///< It may hold more than the last passage took.
  Network::Scratch scratch_;
};

}  // namespace driftmix::drift
