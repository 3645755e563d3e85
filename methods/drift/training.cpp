#include "methods/drift/training.hpp"

#include <numbers>

#include "core/base/parallel.hpp"
#include "core/math/adam.hpp"
#include "core/math/statistics.hpp"
#include "core/math/transport.hpp"
#include "methods/drift/energy.hpp"

namespace driftmix::drift {
namespace {

constexpr double peak_rate = 0.02;

/// Adam with weight decay, at a rate that rises briefly and then falls along a cosine.
class Descent {
 public:
  Descent(Network& network, int steps, double peak)
      : network_(network), steps_(steps), peak_(peak), adam_(network.parameters.size()) {}

  void step(const Parameters& gradient) {
    constexpr double warm_steps = 20;
    constexpr double decay = 0.03;
    throw_if_cancelled();
    const double done = static_cast<double>(taken_++) / steps_;
    const double rate = peak_ * std::min(1.0, taken_ / warm_steps) * (1 + std::cos(std::numbers::pi * done)) / 2;
    const float norm = gradient.norm();
    if (!std::isfinite(norm) || norm == 0) return;
    // A passage that strays gives a far larger gradient than usual, which would stall Adam for long after.
    const float allowed = usual_norm_ > 0 ? std::min(norm, 2 * usual_norm_) : norm;
    usual_norm_ = usual_norm_ > 0 ? std::lerp(usual_norm_, allowed, 0.1F) : norm;
    network_.parameters.head(network_.shape.weights()) *= static_cast<float>(1 - rate * decay);
    adam_.step(network_.parameters, gradient * (allowed / norm), rate);
  }

 private:
  Network& network_;
  int steps_;
  double peak_;
  Adam<float> adam_;
  int taken_ = 0;
  float usual_norm_ = 0;
};

}  // namespace

// One from each of some equal parts, which covers the sorted rows better than independent draws.
void Trainer::Urn::draw(Eigen::Ref<Batch> out, Rng& rng) const {
  const double spacing = odds[odds.size() - 1] / static_cast<double>(out.rows());
  for (Index i = 0; i < out.rows(); ++i) {
    const double place = (static_cast<double>(i) + rng.uniform()) * spacing;
    out.row(i) = x.row(std::lower_bound(odds.begin(), odds.end() - 1, place) - odds.begin());
  }
}

Trainer::Trainer(const Snapshots& data, std::uint64_t seed) : seed_(seed), units_(NetworkUnits::of(data)) {
  constexpr Index most_coupled = 256;
  usual_spread_ = static_cast<float>(units_.spread.cwiseInverse().mean());
  std::vector<PointCloud> samples;
  Rng rng(seed, "coupled rows");
  for (Index i = 0; i < data.size(); ++i) {
    const PointCloud all{units_.values(data.x(i)), data.w(i)};
    snapshots_.push_back({all.x.cast<float>(), running_sum(all.w)});
    samples.push_back(all.at_most(most_coupled, rng));
    if (i > 0) stretches_.push_back(units_.stretch(data.times[i - 1], data.times[i]));
  }
  couplings_.resize(stretches_.size());
  parallel_for(count(stretches_), [&](Index i) {
    const Coupling plan = optimal_coupling(samples[i], samples[i + 1]);
    Matrix ends(plan.mass.size(), 2 * data.dim());
    ends << samples[i].x(plan.from, Eigen::indexing::all), samples[i + 1].x(plan.to, Eigen::indexing::all);
    couplings_[i] = {ends.cast<float>(), running_sum(plan.mass)};
  });
}

Network Trainer::train(const Architecture& shape, int steps, Index number) const {
  constexpr int most_first_steps = 50;  // More would fit the straight lines, which the field should bend.
  constexpr float first_noise = 0.2F;
  Rng rng(seed_, "drift network", number);
  Network network = Network::at_rest(shape, usual_spread_ * first_noise, rng);
  if (stretches_.empty()) return network;
  match_flow(network, std::min(steps, most_first_steps), rng);
  match_snapshots(network, steps, rng);
  return network;
}

void Trainer::match_flow(Network& network, int steps, Rng& rng) const {
  constexpr Index rows = 128;
  const Index dim = network.shape.dim;
  Descent descent(network, steps, peak_rate / 2);
  Batch pair(1, 2 * dim);
  Batch states = Batch::Zero(rows, network.shape.states());
  Batch moves = states;
  Eigen::ArrayXf times(rows);
  Eigen::VectorXf durations(rows);
  Batch rates;
  Batch by_states;
  Network::Memo memo;
  Network::Scratch scratch;
  for (int step = 0; step < steps; ++step) {
    for (Index row = 0; row < rows; ++row) {
      const Index i = rng.below(count(stretches_));
      const auto share = static_cast<float>(rng.uniform());
      couplings_[i].draw(pair, rng);
      moves.row(row).head(dim) = pair.rightCols(dim) - pair.leftCols(dim);
      states.row(row).head(dim) = pair.leftCols(dim) + share * moves.row(row).head(dim);
      times[row] = stretches_[i].time_at(share);
      durations[row] = stretches_[i].duration;
    }
    network.evaluate(states, times, rates, memo);
    // Huber's loss on the moves, as a short stretch or a far row gives a wild velocity.
    const Batch misses = (durations.asDiagonal() * rates - moves).cwiseMax(-1).cwiseMin(1);
    Parameters gradient = Parameters::Zero(network.parameters.size());
    network.pull_back(memo, durations.asDiagonal() * misses, by_states, gradient, scratch);
    descent.step(gradient);
  }
}

void Trainer::match_snapshots(Network& network, int steps, Rng& rng) const {
  constexpr Index rows = 32;
  constexpr Index target_rows = 64;
  constexpr Index most_stretches = 4;
  const Index dim = network.shape.dim;
  Descent descent(network, steps, peak_rate);
  const NoisePool pool(rows, dim, rng);
  Passage passage(network);
  EnergyLoss loss;
  Batch states;
  Batch targets(target_rows, dim);
  Batch by_states;
  Indices waiting;
  for (int step = 0; step < steps; ++step) {
    Parameters gradient = Parameters::Zero(network.parameters.size());
    for (Index k = 0; k < std::min(most_stretches, count(stretches_)); ++k) {
      if (waiting.empty()) waiting = rng.permutation(count(stretches_));
      const Index i = waiting.back();
      waiting.pop_back();
      states.setZero(rows, network.shape.states());
      snapshots_[i].draw(states.leftCols(dim), rng);
      snapshots_[i + 1].draw(targets, rng);
      passage.carry(states, stretches_[i], pool, rng);
      loss(states, targets, by_states);
      passage.pull_back(by_states, gradient);
    }
    descent.step(gradient);
  }
}

}  // namespace driftmix::drift
