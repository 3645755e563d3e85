#include "methods/flow/training.hpp"

namespace driftmix {

FlowTrainer::FlowTrainer(const Flow& start, const Series& rows, const Vector& variance_floor, std::uint64_t seed)
    : t_(rows.t.cast<float>()),
      z_(start.whitening.apply(rows.t, rows.x).transpose()),
      w_((rows.w / rows.w.mean() / batch_size).cast<float>()),
      jitter_(
          (Whitener(start.whitening.covariance).root * (2 * variance_floor.cwiseSqrt()).asDiagonal()).cast<float>()),
      rng_(seed, "minibatches"),
      batch_(start.shape, batch_size),
      mask_(start.shape.mask()),
      parameters_(start.parameters),
      average_(parameters_),
      times_(batch_size),
      weights_(batch_size),
      adam_(parameters_.size()) {
  if (jitter_.diagonal().maxCoeff() < 0.1F) jitter_.resize(0, 0);  // Too fine to matter.
}

void FlowTrainer::draw_batch() {
  for (Index i = 0; i < batch_size; ++i) {
    if (order_.empty()) order_ = rng_.permutation(t_.size());
    const Index row = order_.back();
    order_.pop_back();
    times_[i] = t_[row];
    weights_[i] = w_[row];
    batch_.points().row(i) = z_.col(row);
    for (Index j = 0; j < jitter_.cols(); ++j)
      batch_.points().row(i) += static_cast<float>(rng_.uniform() - 0.5) * jitter_.col(j);
  }
  batch_.set_times(times_);
}

void FlowTrainer::advance(int steps, double rate) {
  constexpr float max_norm = 20;  // One far row must not wreck the network.
  for (int step = 0; step < steps; ++step) {
    draw_batch();
    batch_.forward(parameters_);
    batch_.backward(parameters_, weights_, gradient_);
    gradient_.array() *= mask_.array();
    const float norm = gradient_.norm();
    if (!std::isfinite(norm)) continue;
    if (norm > max_norm) gradient_ *= max_norm / norm;
    adam_.step(parameters_, gradient_, rate);
    parameters_.array() *= mask_.array();
    const float memory = std::min(100.0F, 1 + static_cast<float>(++steps_) / 4);
    average_ += (parameters_ - average_) / memory;
  }
}

}  // namespace driftmix
